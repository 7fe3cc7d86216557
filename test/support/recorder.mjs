/** How long a wait lasts before it fails. It allows for a machine that runs at a quarter of its speed. */
export const PATIENCE = Number(process.env.HERALD_TEST_PATIENCE ?? 90_000);

/** A list of things that happened, which a test can wait on. */
export class Recorder {
  items = [];
  #waiters = new Set();

  /** `context` gives more to go on when a wait fails. */
  constructor(name, context = () => '') {
    Object.assign(this, { name, context });
  }

  push(item) {
    this.items.push(item);
    for (const check of this.#waiters) check();
  }

  /** Resolves with the first truthy result of `test`, which gets all items so far. */
  until(test) {
    const failure = new Error();
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        const last = JSON.stringify(this.items.slice(-3), (_, v) => (typeof v === 'bigint' ? String(v) : v));
        failure.message = `Gave up on ${this.name} after ${this.items.length}: ${last.slice(0, 1500)}\n${this.context()}`;
        reject(failure);
      }, PATIENCE).unref();
      const check = () => {
        const result = test(this.items);
        if (!result) return;
        clearTimeout(timer);
        this.#waiters.delete(check);
        resolve(result);
      };
      this.#waiters.add(check);
      check();
    });
  }

  /** All items, once there are at least `count`. */
  atLeast(count) {
    return this.until((items) => items.length >= count && [...items]);
  }

  find(test) {
    return this.until((items) => items.find(test));
  }

  #taken = 0;

  /** The items one by one. */
  async next() {
    const index = this.#taken++;
    return (await this.atLeast(index + 1))[index];
  }
}
