import { MIB } from '../errors';
import { type Clock, HOUR, Loop } from '../time';
import type { Handover } from './handover';
import type { Delivery, History, Outcome } from './history';

const BYTES_PER_ROUND = 8 * MIB;

/**
 * Tells the flow how each delivery ended. It works from the store, so an outcome that a crash or a redeploy
 * kept from the flow is told after the next start. In quiet moments it prunes the history.
 */
export class Reporter extends Loop {
  constructor(
    history: History,
    handover: Handover,
    clock: Clock,
    report: (outcome: Outcome, body: Buffer) => void,
    /** Comes first, and must succeed. */
    follow: (outcome: Outcome) => Promise<void> | undefined,
    onError: (error: unknown) => void,
  ) {
    // Kept over a failed step, so that a store which cannot be written does not cause endless repeats.
    let told: Delivery[] = [];
    let pruneAt = 0;

    async function tell(outcomes: Outcome[], signal: AbortSignal): Promise<void> {
      await Promise.all(outcomes.flatMap((outcome) => follow(outcome) ?? []));
      let bytes = 0;
      for (const outcome of outcomes) {
        const body = await history.body(outcome.delivery.id);
        await handover.open(signal);
        report(outcome, body);
        told.push(outcome.delivery);
        if ((bytes += body.length) > BYTES_PER_ROUND) return;
      }
    }

    async function step(signal: AbortSignal): Promise<number> {
      if (told.length === 0) await tell(await history.unreported(), signal);
      if (told.length > 0) {
        if ((await handover.landed()) !== 'cut') await history.markReported(told);
        told = [];
        return 0;
      }
      if (clock.now() >= pruneAt && (await history.prune(clock.now())) === 0) pruneAt = clock.now() + HOUR;
      return pruneAt;
    }

    super(clock, step, onError);
  }
}
