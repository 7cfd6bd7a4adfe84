// Choose the slot to show: the latest slot of a live run, or the position of the playback.

const element = (id) => document.getElementById(id);

export class Playback {
  #mode = "starting"; // Then "following", "playing" or "paused".
  #position = 0; // In slots, with a fraction while it plays.
  #slots = 0;
  #isRunning = false;
  #movedAt = performance.now();
  #wake = () => {};

  constructor() {
    element("play").onclick = () => this.#toggle();
    element("back").onclick = () => this.#pauseAt(this.#slot - 1);
    element("forward").onclick = () => this.#pauseAt(this.#slot + 1);
    element("follow").onclick = () => this.#change("following");
    element("slider").oninput = (event) => this.#pauseAt(event.target.valueAsNumber);
    document.onkeydown = (event) => this.#press(event);
  }

  get isPaused() {
    return this.#mode === "paused";
  }

  /** Resolves when the user next moves or pauses. */
  nextChange() {
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  /** Return the slot to ask for, or null for the latest. */
  wantedSlot() {
    const now = performance.now();
    if (this.#mode === "playing") {
      const slots = (Number(element("speed").value) * (now - this.#movedAt)) / 1000;
      this.#position = Math.min(this.#position + slots, this.#last);
    }
    this.#movedAt = now;
    return this.#mode === "following" ? null : this.#slot;
  }

  /** Record how many slots the runs have reached, and update the controls. */
  take(runs) {
    this.#slots = Math.max(...runs.map((run) => run.slots));
    this.#isRunning = runs.some((run) => run.is_running);
    if (this.#mode === "starting") {
      this.#mode = runs.some((run) => run.is_live) ? "following" : "playing";
    } else if (this.#mode === "following") {
      this.#position = Math.max(0, ...runs.map((run) => run.slot ?? 0));
    }
    if (!this.#isRunning && !this.isPaused && this.#position >= this.#last) {
      this.#mode = "paused";
    }
    this.#showControls(runs.some((run) => run.is_live));
  }

  get #slot() {
    return Math.floor(this.#position);
  }

  get #last() {
    return Math.max(0, this.#slots - 1);
  }

  #showControls(isLive) {
    element("controls").hidden = false;
    element("play").textContent = this.isPaused ? "Play" : "Pause";
    element("follow").hidden = !isLive || this.#mode === "following";
    element("slider").max = this.#last;
    element("slider").value = this.#slot;
    const place = `slot ${this.#slot.toLocaleString("en")} of 0 to ${this.#last.toLocaleString("en")}`;
    element("position").textContent = this.#mode === "following" ? `Live: ${place}` : place;
  }

  #toggle() {
    if (this.isPaused && !this.#isRunning && this.#position >= this.#last) {
      this.#position = 0;
    }
    this.#change(this.isPaused ? "playing" : "paused");
  }

  #pauseAt(slot) {
    this.#position = Math.min(Math.max(slot, 0), this.#last);
    this.#change("paused");
  }

  #change(mode) {
    this.#mode = mode;
    this.#movedAt = performance.now();
    this.#wake();
  }

  #press(event) {
    const action = { " ": "play", ArrowLeft: "back", ArrowRight: "forward" }[event.key];
    const isForAControl = event.target.matches(event.key === " " ? "button, select" : "select");
    if (action && !isForAControl && !event.altKey && !event.metaKey) {
      event.preventDefault();
      element(action).click();
    }
  }
}
