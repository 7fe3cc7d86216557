import type { Handover } from '../delivery/handover';
import { asHeraldError, HeraldError } from '../errors';
import { HOUR, Loop, MINUTE } from '../time';
import { isWithin, nextMinute } from '../zones';
import type { Campaigns } from './campaigns';
import { runTopic, scheduleTopic } from './catalogue';
import { dispatch } from './dispatcher';
import { planPage } from './planner';
import { positionOf, type RunRow, rulesOf } from './runs';
import { LOG_MS } from './sends';

const BATCH = 100;
/** So few wait in outboxes that an alert through the same out node is not stuck behind a whole campaign. */
const MAX_QUEUED = 200;
const MAX_QUEUED_WHEN_PACED = 5;
/** A deferred recipient may take hours, and must not keep the next run waiting. */
const PATIENCE = MINUTE;

/** Carries runs out. All that it knows is in the store, so it goes on wherever it was stopped. */
export class Runner {
  private readonly loops: (() => Promise<void>)[];
  private lastProblem?: string;
  private emittedAt = -Infinity;
  private draining?: { runId: string; queued: number; since: number };
  private pruneAt = 0;

  constructor(
    private readonly campaigns: Campaigns,
    private readonly handover: Handover,
  ) {
    const { store, clock, flow, settings } = campaigns.options;
    const trouble = (cause: unknown): void => {
      const error = asHeraldError(cause);
      if (error.code !== this.lastProblem) flow.trouble(error);
      this.lastProblem = error.code;
    };
    const running = new Loop(clock, (signal) => this.step(signal), trouble);
    const scheduling = new Loop(clock, () => campaigns.catalogue.markDue(), trouble);
    this.loops = [
      store.follow(runTopic(settings.tenant), running),
      store.follow(scheduleTopic(settings.tenant), scheduling),
    ];
  }

  async close(): Promise<void> {
    await Promise.all(this.loops.map((stop) => stop()));
  }

  private async step(signal: AbortSignal): Promise<number> {
    const { runs, options } = this.campaigns;
    await this.handover.open(signal);
    const untold = await runs.unannounced();
    if (untold) return this.announce(untold);
    const run = await runs.latest();
    const described = run && (await runs.describe(run));
    if (described) options.flow.progress(described);
    this.lastProblem = undefined;
    if (!run || run.finished_at !== null) return (await runs.startDue()) ? 0 : this.prune();
    if (run.status === 'paused') return Infinity;
    try {
      return await this.advance(run, described?.counts.sends.queued ?? 0, signal);
    } catch (cause) {
      const error = asHeraldError(cause);
      // These pass by themselves. Anything else needs a person.
      if (signal.aborted || error.code.startsWith('STORE_') || error.code === 'NOT_READY') throw error;
      await runs.pause(run.id, error.message);
      return 0;
    }
  }

  private async advance(run: RunRow, queued: number, signal: AbortSignal): Promise<number> {
    const { catalogue, sends, options } = this.campaigns;
    const [throttle, now] = [await catalogue.throttle(), options.clock.now()];
    const [first] = await sends.pending(run.id, 1);
    if (!first && positionOf(run).rule >= rulesOf(run).length) return this.finish(run, queued, now);
    if (throttle.sendWindow && !isWithin(throttle.sendWindow, now, throttle.timezone)) return nextMinute(now);
    if (!first) return planPage(this.campaigns, run, throttle, signal).then(() => 0);

    const paced = first.gap > 0;
    if (queued > (paced ? MAX_QUEUED_WHEN_PACED - 1 : MAX_QUEUED - BATCH)) return Infinity;
    if (now < this.emittedAt + first.gap) return this.emittedAt + first.gap;
    await dispatch(this.campaigns, this.handover, paced ? [first] : await sends.pending(run.id, BATCH), signal);
    this.emittedAt = options.clock.now();
    return 0;
  }

  /** Waits for the outcomes for as long as they keep coming. */
  private async finish({ id }: RunRow, queued: number, now: number): Promise<number> {
    if (this.draining?.runId !== id || this.draining.queued !== queued)
      this.draining = { runId: id, queued, since: now };
    if (queued > 0 && now < this.draining.since + PATIENCE) return this.draining.since + PATIENCE;
    await this.campaigns.runs.complete(id);
    return 0;
  }

  private async announce(row: RunRow): Promise<number> {
    const { runs, options } = this.campaigns;
    const run = await runs.describe(row);
    const status = row.announced === null ? 'running' : run.status;
    options.flow.event(status === 'running' ? 'runStart' : status === 'paused' ? 'runPaused' : 'runComplete', run);
    if (status === 'paused')
      options.flow.trouble(new HeraldError('CAMPAIGN_RUN_PAUSED', `The run has paused. ${run.error}`));
    if ((await this.handover.landed()) !== 'cut') await runs.markAnnounced(row, status);
    return 0;
  }

  private async prune(): Promise<number> {
    const { sends, runs, catalogue, options } = this.campaigns;
    const now = options.clock.now();
    if (
      now >= this.pruneAt &&
      (await sends.prune(await catalogue.rules(), now)) + (await runs.prune(now - LOG_MS)) === 0
    )
      this.pruneAt = now + 6 * HOUR;
    return this.pruneAt;
  }
}
