import { MIB } from '../sizes';
import { type Clock, HOUR, Loop, SECOND } from '../time';
import type { Handover } from './handover';
import type { History, Outcome } from './history';

const BYTES_PER_ROUND = 8 * MIB;
/** How often the leading instance looks for outcomes that another has left untold. */
const LOOK_AROUND = 10 * SECOND;

export interface ReporterOptions {
  history: History;
  handover: Handover;
  clock: Clock;
  /** Comes first, and must succeed. */
  follow: (outcome: Outcome) => Promise<void> | undefined;
  report: (outcome: Outcome, body: Buffer) => void;
  failed: (error: unknown) => void;
}

/**
 * Tells the flow how each delivery ended. It works from the store, so an outcome that a crash or a redeploy
 * kept from the flow is told after the next start. In quiet moments it prunes the history.
 */
export class Reporter {
  private readonly loop: Loop;
  /** Kept over a failed step, so that a store which cannot be written does not cause endless repeats. */
  private told: Outcome[] = [];
  private leading = false;
  private pruneAt = 0;
  private ends: (() => unknown)[] = [];

  constructor(private readonly options: ReporterOptions) {
    this.loop = new Loop(options.clock, (signal) => this.step(signal), options.failed);
  }

  start(): void {
    const { store, topic } = this.options.history;
    const lead = (): (() => void) => {
      this.leading = true;
      this.loop.wake();
      return () => (this.leading = false);
    };
    this.ends = [store.listen(topic, () => this.loop.wake()), store.lead(topic, lead)];
    this.loop.start();
  }

  wake(): void {
    const { store, topic } = this.options.history;
    store.notify(topic);
  }

  async stop(): Promise<void> {
    await this.loop.stop();
    for (const end of this.ends) await end();
  }

  private async step(signal: AbortSignal): Promise<number> {
    const { history, handover, clock } = this.options;
    if (this.told.length === 0)
      await this.tell(await history.unreported(this.leading ? clock.now() - LOOK_AROUND : undefined), signal);
    if (this.told.length > 0) {
      if ((await handover.landed()) !== 'cut') await history.markReported(this.told);
      this.told = [];
      return 0;
    }
    if (!this.leading) return Infinity;
    if (clock.now() >= this.pruneAt && (await history.prune(clock.now())) === 0) this.pruneAt = clock.now() + HOUR;
    return history.store.isShared ? Math.min(this.pruneAt, clock.now() + LOOK_AROUND) : this.pruneAt;
  }

  private async tell(outcomes: Outcome[], signal: AbortSignal): Promise<void> {
    const { history, handover, follow, report } = this.options;
    await Promise.all(outcomes.flatMap((outcome) => follow(outcome) ?? []));
    let bytes = 0;
    for (const outcome of outcomes) {
      const body = outcome.body ?? (await history.body(outcome.delivery.id));
      await handover.open(signal);
      report(outcome, body);
      this.told.push(outcome);
      if ((bytes += body.length) > BYTES_PER_ROUND) return;
    }
  }
}
