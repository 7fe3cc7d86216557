/** A clock that moves only when told to. */
export class TestClock {
  #now = Date.UTC(2026, 0, 1);
  #timers = new Set();

  now = () => this.#now;

  after(ms, callback) {
    const timer = { at: this.#now + ms, callback };
    this.#timers.add(timer);
    return () => this.#timers.delete(timer);
  }

  advance(ms) {
    this.#now += ms;
    for (const timer of [...this.#timers].sort((a, b) => a.at - b.at)) {
      if (timer.at <= this.#now && this.#timers.delete(timer)) timer.callback();
    }
  }

  get timers() {
    return this.#timers.size;
  }
}
