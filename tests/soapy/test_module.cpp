// A SoapySDR module for the tests: `driver=sdrapptest,port=PORT` reads a virtual RTL-SDR on loopback.
//
// It tests our calls into the real libSoapySDR, and not any vendor's driver. It has the habits that
// theirs have: samples come in blocks, a tune flushes nothing, the AGC is on at
// first, and the LO takes a moment to lock. `overflow_at=N` reports an overflow at the Nth block.
// With `strict=1` it refuses a stream unless the caller has waited for lock and chosen a block size.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Registry.hpp>
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <stdexcept>
#include <thread>

using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using Names = std::vector<std::string>;

class TestRadio : public SoapySDR::Device {
  public:
    explicit TestRadio(const Kwargs &args) : socket_(socket(AF_INET, SOCK_STREAM, 0)) {
        if (args.count("overflow_at")) overflow_at_ = std::stol(args.at("overflow_at"));
        is_strict_ = args.count("strict");
        const uint16_t port = std::stoi(args.at("port"));
        sockaddr_in server{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
        char greeting[12];
        const int on = 1;
        if (connect(socket_, reinterpret_cast<sockaddr *>(&server), sizeof server) ||
            setsockopt(socket_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) ||
            recv(socket_, greeting, sizeof greeting, MSG_WAITALL) != sizeof greeting) {
            close(socket_);
            throw std::runtime_error("No test radio is plugged in");
        }
        reader_ = std::thread([this] { readBlocks(); });
    }

    ~TestRadio() override {
        shutdown(socket_, SHUT_RDWR);
        reader_.join();
        close(socket_);
    }

    std::string getDriverKey() const override { return "RTLSDR"; }
    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX; }
    Names getStreamFormats(int, size_t) const override { return {"CF32"}; }
    Names listAntennas(int, size_t) const override { return {"RX", "RX2"}; }
    std::string getNativeStreamFormat(int, size_t, double &full_scale) const override {
        full_scale = 128;
        return "CS8";
    }

    bool hasGainMode(int, size_t) const override { return true; }
    bool getGainMode(int, size_t) const override { return automatic_; }
    void setGainMode(int, size_t, bool automatic) override { set(3, !(automatic_ = automatic)); }
    Range getGainRange(int, size_t) const override { return {0, 49.6}; }
    double getGain(int, size_t) const override { return gain_; }
    void setGain(int, size_t, double gain) override {
        if (!automatic_) set(4, 10 * (gain_ = gain));
    }

    RangeList getSampleRateRange(int, size_t) const override {
        return {{225001, 300000}, {900001, 3200000}};
    }
    double getSampleRate(int, size_t) const override { return rate_; }
    void setSampleRate(int, size_t, double rate) override { set(2, rate_ = rate); }

    // It claims more than it has, and then stops at its real limit without a word, as a USRP does.
    RangeList getFrequencyRange(int, size_t) const override { return {{24e6, 1800e6}}; }
    double getFrequency(int, size_t) const override { return frequency_; }
    void setFrequency(int, size_t, double frequency, const Kwargs &) override {
        set(1, frequency_ = std::min(frequency, 1766e6));
        unlocked_reads_ = 2;
    }
    Names listSensors(int, size_t) const override { return {"lo_locked"}; }
    std::string readSensor(int, size_t, const std::string &) const override {
        return unlocked_reads_ && unlocked_reads_-- ? "false" : "true";
    }

    Stream *setupStream(int, const std::string &format, const std::vector<size_t> &channels,
                        const Kwargs &args) override {
        if (format != "CF32" || channels != std::vector<size_t>{0} || is_set_up_ ||
            (is_strict_ && (unlocked_reads_ || !args.count("bufflen"))))
            throw std::runtime_error("setupStream was called wrongly");
        is_set_up_ = true;
        return reinterpret_cast<Stream *>(this);
    }
    size_t getStreamMTU(Stream *) const override { return 16384; }
    int activateStream(Stream *, int, long long, size_t) override { return activate(true); }
    int deactivateStream(Stream *, int, long long) override { return activate(false); }
    void closeStream(Stream *) override {
        std::lock_guard<std::mutex> lock(mutex_);
        blocks_.clear();
        read_bytes_ = 0;
        is_set_up_ = false;
    }

    int readStream(Stream *, void *const *buffers, size_t count, int &, long long &,
                   long timeout_us) override {
        std::unique_lock<std::mutex> lock(mutex_);
        changed_.wait_for(lock, std::chrono::microseconds(timeout_us),
                          [this] { return is_gone_ || !blocks_.empty(); });
        if (is_gone_) return SOAPY_SDR_STREAM_ERROR;
        if (blocks_.empty()) return SOAPY_SDR_TIMEOUT;
        if (!read_bytes_ && --overflow_at_ == 0) {
            blocks_.pop_front();
            return SOAPY_SDR_OVERFLOW;
        }
        const auto &block = blocks_.front();
        const size_t bytes = std::min(2 * count, block.size() - read_bytes_);
        for (size_t i = 0; i < bytes; i++)
            static_cast<float *>(buffers[0])[i] = (block[read_bytes_ + i] - 127.4f) / 128;
        if ((read_bytes_ += bytes) == block.size()) {
            blocks_.pop_front();
            read_bytes_ = 0;
        }
        return bytes / 2;
    }

  private:
    int activate(bool active) {
        std::lock_guard<std::mutex> lock(mutex_);
        is_active_ = active;
        return 0;
    }

    // A setter returns once the hardware has the setting. The test mode's counter shows when.
    void set(uint8_t command, double value) {
        std::unique_lock<std::mutex> lock(mutex_);
        const long marks = marks_;
        for (auto [code, argument] : {std::pair<uint8_t, uint32_t>{command, value}, {7, 1}, {7, 0}}) {
            const uint32_t big_endian = htonl(argument);
            send(socket_, &code, 1, MSG_NOSIGNAL | MSG_MORE);
            send(socket_, &big_endian, 4, MSG_NOSIGNAL);
        }
        changed_.wait(lock, [&] { return is_gone_ || marks_ > marks; });
        if (is_gone_) throw std::runtime_error("The test radio was unplugged");
    }

    void readBlocks() {
        std::vector<uint8_t> block(32768);
        uint8_t last = 0;
        long counted = 0;
        for (bool is_whole = true; is_whole; changed_.notify_all()) {
            is_whole = recv(socket_, block.data(), block.size(), MSG_WAITALL) == 32768;
            std::lock_guard<std::mutex> lock(mutex_);
            is_gone_ = !is_whole;
            for (const uint8_t byte : block) {
                const bool counts_on = byte == uint8_t(last + 1);
                marks_ += !counts_on && counted > 64;
                counted = counts_on ? counted + 1 : 0;
                last = byte;
            }
            if (is_active_) blocks_.push_back(block);
        }
    }

    int socket_;
    std::thread reader_;
    std::mutex mutex_;
    std::condition_variable changed_;
    std::deque<std::vector<uint8_t>> blocks_;
    size_t read_bytes_ = 0;
    long marks_ = 0, overflow_at_ = -1;
    mutable int unlocked_reads_ = 0;
    double gain_ = 0, rate_ = 2048000, frequency_ = 100e6;
    bool automatic_ = true, is_set_up_ = false, is_active_ = false, is_gone_ = false;
    bool is_strict_ = false;
};

static SoapySDR::Registry registry(
    "sdrapptest", [](const Kwargs &args) { return SoapySDR::KwargsList{args}; },
    [](const Kwargs &args) -> SoapySDR::Device * { return new TestRadio(args); },
    SOAPY_SDR_ABI_VERSION);
