import type { HeraldError } from '../errors';
import { backoff, MINUTE } from '../time';
import type { QueueOptions } from './queue';

const LONGEST_PAUSE = MINUTE;

/** Says how many sends may start: the node's concurrency, held back by its rate limit and by outages. */
export class Pacer {
  /** Set from the first failure of an outage until a send gets an answer again. */
  outage?: HeraldError;
  private failedProbes = 0;
  private backoffUntil = 0;
  private providerWaitUntil = 0;
  private recentStarts: number[] = [];

  constructor(private readonly limits: Pick<QueueOptions, 'concurrency' | 'rate'>) {}

  /** Carries the limits over a restart. */
  restore(recentStarts: number[], providerWaitUntil: number): void {
    this.recentStarts = recentStarts;
    this.providerWaitUntil = providerWaitUntil;
  }

  get pausedUntil(): number {
    return Math.max(this.backoffUntil, this.providerWaitUntil);
  }

  /** How many sends may start now and, when time alone forbids any, until when. */
  allowance(running: number, now: number): { count: number; until: number } {
    if (now < this.pausedUntil) return { count: 0, until: this.pausedUntil };
    // During an outage, one send at a time finds out whether it is over.
    const free = (this.outage ? 1 : this.limits.concurrency) - running;
    const { rate } = this.limits;
    if (!rate) return { count: free, until: Infinity };
    while ((this.recentStarts[0] ?? Infinity) <= now - rate.periodMs) this.recentStarts.shift();
    const left = rate.count - this.recentStarts.length;
    if (left > 0) return { count: Math.min(free, left), until: Infinity };
    return { count: 0, until: (this.recentStarts[0] ?? now) + rate.periodMs };
  }

  started(now: number): void {
    if (this.limits.rate) this.recentStarts.push(now);
  }

  /** Takes back a start that sent nothing. */
  unused(): void {
    this.recentStarts.pop();
  }

  failed(error: HeraldError | undefined, waitMs: number | undefined, now: number): void {
    this.outage = error;
    // Sends that were already running fail together, and count as one.
    if (now >= this.backoffUntil) this.backoffUntil = now + backoff(++this.failedProbes, LONGEST_PAUSE);
    if (waitMs) this.providerWaitUntil = Math.max(this.providerWaitUntil, now + waitMs);
  }

  answered(now: number): void {
    if (now < this.pausedUntil) return;
    this.outage = undefined;
    this.failedProbes = 0;
  }

  resume(): void {
    this.backoffUntil = 0;
  }
}
