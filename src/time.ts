import { setMaxListeners } from 'node:events';

export interface Clock {
  now(): number;
  /** Calls back once after `ms`; the result cancels that. */
  after(ms: number, callback: () => void): () => void;
}

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const isoTime = (ms: number): string => new Date(ms).toISOString();

export const systemClock: Clock = {
  now: () => Date.now(),
  after(ms, callback) {
    const timer = setTimeout(callback, ms);
    return () => clearTimeout(timer);
  },
};

/** One second, doubling with each failure up to the cap, less up to half so that senders drift apart. */
export function backoff(failures: number, capMs: number): number {
  const full = Math.min(capMs, SECOND * 2 ** Math.max(0, failures - 1));
  return Math.round(full * (0.5 + Math.random() / 2));
}

/** Resolves after `ms`, or as soon as the signal aborts. */
export function sleep(clock: Clock, ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) return resolve();
    const finish = (): void => {
      cancel();
      signal.removeEventListener('abort', finish);
      resolve();
    };
    const cancel = clock.after(ms, finish);
    signal.addEventListener('abort', finish);
  });
}

/** Stops waiting for `work` when the signal aborts. The work itself goes on. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

const PAUSE_AFTER_ERROR = 2 * SECOND;

/**
 * Runs a step over and over, never twice at once. The step returns when it next wants to run
 * (Infinity for "only when woken"). A step that throws is reported and run again shortly.
 */
export class Loop {
  private readonly stopping = new AbortController();
  private running?: Promise<void>;
  private woken = false;
  private ring?: () => void;

  constructor(
    private readonly clock: Clock,
    private readonly step: (signal: AbortSignal) => Promise<number>,
    private readonly onError: (error: unknown) => void,
  ) {}

  start(): void {
    setMaxListeners(0, this.stopping.signal);
    this.running ??= this.run(this.stopping.signal);
  }

  wake(): void {
    this.woken = true;
    this.ring?.();
  }

  /** Aborts the step's signal and waits for the step to end. */
  async stop(): Promise<void> {
    this.stopping.abort();
    this.wake();
    await this.running;
  }

  private async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      this.woken = false;
      try {
        await this.waitUntil(await this.step(signal));
      } catch (error) {
        if (!signal.aborted) this.onError(error);
        await sleep(this.clock, PAUSE_AFTER_ERROR, signal);
      }
    }
  }

  private async waitUntil(time: number): Promise<void> {
    const ms = time - this.clock.now();
    if (this.woken || ms <= 0) return;
    let cancel: (() => void) | undefined;
    await new Promise<void>((resolve) => {
      this.ring = resolve;
      // Timers overflow past 24 days; an early step merely asks again.
      if (ms !== Infinity) cancel = this.clock.after(Math.min(ms, DAY), resolve);
    });
    cancel?.();
  }
}
