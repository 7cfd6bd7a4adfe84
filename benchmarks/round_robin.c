/* The limit for the simulator: round robin on 8 channels of (0.2, 0.8), as a plain compiled loop.
   Like the simulator, it steps every channel in every slot. It prints slots a second, and the
   throughput, which keeps the compiler from leaving the work out. */

#include <stdint.h>
#include <stdio.h>
#include <time.h>

enum { CHANNELS = 8, SLOTS = 20000000 };

/* Marsaglia's xorshift generator. */
static uint32_t draw(void) {
    static uint64_t state = 1;
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
    return state >> 32;
}

int main(void) {
    const uint32_t idle_after[2] = {0.2 * UINT32_MAX, 0.8 * UINT32_MAX};
    int idle[CHANNELS] = {0};
    int channel = 0;
    long rewards = 0;

    clock_t start = clock();
    for (long slot = 0; slot < SLOTS; slot++) {
        rewards += idle[channel];
        channel = (channel + !idle[channel]) % CHANNELS;
        for (int each = 0; each < CHANNELS; each++)
            idle[each] = draw() < idle_after[idle[each]];
    }
    double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
    printf("%f %f\n", SLOTS / seconds, (double)rewards / SLOTS);
}
