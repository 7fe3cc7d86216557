import { setMaxListeners } from 'node:events';
import { asHeraldError, HeraldError, redact } from '../errors';
import { formatSize, MIB } from '../sizes';
import { newId } from '../store/ids';
import { Recent } from '../recent';
import { decode, encode } from '../store/codec';
import { SECOND } from '../time';
import { type Channel, type Receipt, SendFailure } from './channel';
import type { Follower } from './follower';
import type { Handover } from './handover';
import { type Delivery, History, type Outcome } from './history';
import { type DeliveryQueue, type Job, type QueueOptions, type QueueState, queueTopic, type Verdict } from './queue';
import { createQueue } from './queues';
import { Reporter } from './reporter';
import { judge, laneOf, type OnUnknown } from './retry-policy';

const MAX_STORED_BYTES = 64 * MIB;
const MAX_LIVE_MESSAGES = 1000;
/** How long a channel has, after an abort, to say how far its send came. */
const ABORT_GRACE = 2 * SECOND;
const ASK_AGAIN = 2 * SECOND;

/** A rendered message. */
export interface Draft<Content> {
  to: string;
  content: Content;
}

interface Stored<Content> {
  content: Content;
  msg: object;
}

export interface OutboxOptions<Content> extends QueueOptions {
  channel: Channel<Content>;
  handover: Handover;
  followerOf?: (key: unknown) => Follower | undefined;
  retryForMs: number;
  onUnknown: OnUnknown;
  /** Gets each final outcome with the message that was accepted, at least once. */
  report: (outcome: Outcome, msg: object) => void;
  changed: (state: QueueState) => void;
  /** Gets problems that belong to no message. */
  trouble: (error: HeraldError) => void;
}

/** One out node's promise: what it accepts is delivered or reported as failed. */
export class Outbox<Content> {
  private readonly queue: DeliveryQueue;
  private readonly history: History;
  private readonly reporter: Reporter;
  /** The parts of recent messages that cannot be stored, such as `msg.res`. */
  private readonly live = new Recent<string, unknown[]>(MAX_LIVE_MESSAGES);
  private readonly closing = new AbortController();
  private intake: Promise<unknown> = Promise.resolve();
  private cancelling: Promise<unknown> = Promise.resolve();
  /** The messages that have come in and are not yet with the queue. */
  private readonly drafts = new Set<string>();

  constructor(private readonly options: OutboxOptions<Content>) {
    const { store, name, handover, clock } = options;
    setMaxListeners(0, this.closing.signal);
    this.history = new History(store, name, options.channel.failsLater);
    this.reporter = new Reporter({
      history: this.history,
      handover,
      clock,
      follow: ({ key, delivery: { id, status }, error }) =>
        options.followerOf?.(key)?.ended({ status, deliveryId: id, error }),
      report: (outcome, body) => options.report(outcome, this.restore(outcome.delivery.id, body)),
      failed: (error) => options.trouble(asHeraldError(error)),
    });
    this.queue = createQueue(options, {
      attempt: (job, signal) => this.attempt(job, signal),
      interrupted: (job) => this.interrupted(job),
      finished: () => this.reporter.wake(),
      changed: options.changed,
    });
  }

  start(): void {
    this.queue.start();
    this.reporter.start();
  }

  /**
   * Resolves once the message is safely on disk, or with a delivery if `key` was accepted before.
   * Messages queue in the order of the calls, however long each draft takes.
   */
  accept(drafting: Promise<Draft<Content>>, msg: object, key?: string): Promise<Delivery | undefined> {
    const { store, channel, clock, retryForMs } = this.options;
    const id = newId();
    this.drafts.add(id);
    // The draft may fail before its turn comes, and must not count as an unhandled rejection.
    drafting.catch(() => undefined);
    // The turn ends when the queue has been called, not when it has committed, so that a burst shares its commits.
    const turn = this.intake
      .then(() => drafting)
      .then(({ to, content }) => {
        if (!this.drafts.delete(id)) return undefined;
        const createdAt = clock.now();
        const expiresAt = retryForMs > 0 ? Math.round(createdAt + retryForMs) : null;
        const body = this.pack(id, { content, msg });
        const delivery = {
          id,
          channel: channel.name,
          recipient: to,
          lane: laneOf(to),
          key,
          createdAt,
          expiresAt,
          body,
          teller: this.live.has(id) ? this.history.teller : undefined,
        };
        return { to, adding: this.queue.add(delivery) };
      });
    this.intake = turn.catch(() => this.drafts.delete(id));

    const storing = turn.then(async (added): Promise<Delivery | undefined> => {
      if (!added) return undefined;
      const { duplicateOf } = await added.adding.catch((error: unknown) => {
        this.live.delete(id);
        throw error;
      });
      // The message is safe either way, and its outcome will still reach the follower.
      await this.options
        .followerOf?.(key)
        ?.accepted?.({ id: duplicateOf ?? id, channel: channel.name, to: added.to })
        .catch(() => undefined);
      if (!duplicateOf) return store.sync().then(() => undefined);
      this.live.delete(id);
      return { id: duplicateOf, channel: channel.name, to: added.to, status: 'duplicate', attempts: 0 };
    });
    return store.expect(storing);
  }

  /** Cancels all that was handed to `accept` before this call, and says how many messages that was. */
  async cancel(): Promise<number> {
    const unstored = this.drafts.size;
    this.drafts.clear();
    this.live.clear();
    const cancelled = this.cancelling.then(() => this.queue.cancel());
    this.intake = this.cancelling = cancelled.catch(() => undefined);
    return unstored + (await cancelled);
  }

  resume(): void {
    this.queue.resume();
  }

  /** The deliveries that are unfinished, or whose outcome has not been reported. */
  outstanding(): Promise<number> {
    return this.history.outstanding();
  }

  /** For changes that came by another way: a provider's status, or a connection that has moved to another instance. */
  lookAgain(): void {
    this.options.store.notify(queueTopic(this.options.name));
    this.reporter.wake();
  }

  /** Gives the number of messages that stay in the store for the next start. */
  async close(): Promise<number> {
    // Outcomes from here on wait in the store: the nodes that would get them are closing too.
    const reporting = this.reporter.stop();
    this.closing.abort(new Error('the node is closing'));
    const [left] = await Promise.all([this.queue.close(), reporting, this.options.store.settled()]);
    return left;
  }

  private pack(id: string, stored: Stored<Content>): Buffer {
    const { bytes, live } = encode(stored);
    if (bytes.length > MAX_STORED_BYTES) {
      throw new HeraldError(
        'MESSAGE_TOO_LARGE',
        `The message takes ${formatSize(bytes.length)} with all its properties, and the limit is ` +
          `${formatSize(MAX_STORED_BYTES)}. Delete the large properties that it does not need.`,
      );
    }
    if (live.length > 0) this.live.set(id, live);
    return bytes;
  }

  private restore(id: string, body: Buffer): object {
    const live = this.live.get(id);
    this.live.delete(id);
    try {
      return (decode(body, live) as Stored<Content>).msg;
    } catch {
      // The outcome is still worth telling, and says that the copy is damaged.
      return {};
    }
  }

  private async attempt(job: Job, signal: AbortSignal): Promise<Verdict> {
    const { channel, clock, onUnknown } = this.options;
    const follower = this.options.followerOf?.(job.key);
    if (follower?.permit) {
      const waitMs = await follower.permit().catch(() => ASK_AGAIN);
      if (waitMs === 'never') return { state: 'cancelled', progress: job.progress, postponedMs: 0 };
      if (waitMs > 0) return { state: 'deferred', dueAt: clock.now() + waitMs, postponedMs: waitMs };
      if (signal.aborted) return { state: 'waiting', postponedMs: 0 };
    }
    try {
      const { providerId, progress, shortfall } = await this.send(job, signal);
      const error = shortfall && redact(shortfall, channel.secrets());
      return { state: error ? 'partial' : 'sent', providerId, progress, error };
    } catch (cause) {
      const failure = SendFailure.from(cause);
      const { kind, details } = failure;
      const error = redact(failure, channel.secrets());
      // Closing is no fault of the message, and does not use up its only attempt.
      const interrupted = signal.aborted || this.closing.signal.aborted;
      if (interrupted && kind === 'outage' && !details.waitMs) return { state: 'waiting', progress: details.progress };
      return judge(job, { kind, error, ...details }, onUnknown, clock.now());
    }
  }

  /** Holds the channel to its deadline, even one that ignores its signal. */
  private async send(job: Job, outer: AbortSignal): Promise<Receipt> {
    const { channel, clock } = this.options;
    const { content } = decode(job.body) as Stored<Content>;
    const [asking, early] = [new AbortController(), new AbortController()];
    const closing = this.closing.signal;
    let giveUp: (failure: SendFailure) => void;
    const abortEarly = (): void => early.abort(asking.signal.reason ?? closing.reason);
    const abort = (): void => {
      asking.abort(outer.reason ?? new Error(`no result within ${channel.deadlineMs / SECOND} s`));
      abortEarly();
      cancelTimer();
      cancelTimer = clock.after(ABORT_GRACE, () =>
        giveUp(new SendFailure('unknown', 'OUTCOME_UNKNOWN', 'The send gave no result. It may have gone.')),
      );
    };
    let cancelTimer = clock.after(channel.deadlineMs, abort);
    outer.addEventListener('abort', abort);
    closing.addEventListener('abort', abortEarly);
    if (closing.aborted) abortEarly();
    try {
      const { id: deliveryId, attempts: number, progress, checkpoint } = job;
      const attempt = { deliveryId, number, progress, checkpoint, signal: asking.signal, early: early.signal };
      return await new Promise((resolve, reject) => {
        giveUp = reject;
        channel.send(content, attempt).then(resolve, reject);
      });
    } finally {
      cancelTimer();
      outer.removeEventListener('abort', abort);
      closing.removeEventListener('abort', abortEarly);
    }
  }

  private interrupted(job: Job): Verdict {
    const error = new HeraldError(
      'OUTCOME_UNKNOWN',
      'The process ended while this message was being sent. It may have gone through.',
    );
    const verdict = judge(job, { kind: 'unknown', error }, this.options.onUnknown, this.options.clock.now());
    // A resend goes at once, and so keeps its place in the order.
    return verdict.state === 'deferred' ? { state: 'waiting', outcomeUnknown: true, error } : verdict;
  }
}
