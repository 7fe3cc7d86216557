import { asHeraldError, HeraldError } from '../errors';
import { decode, encode } from '../store/codec';
import { Cursor, digest } from '../store/cursor';
import { toBuffer } from '../store/schema';
import type { Store } from '../store/store';
import { type Clock, HOUR, Loop } from '../time';
import type { Handover } from './handover';

const MAX_WAITING = 10_000;

export interface InboxOptions<Event> {
  owner: string;
  store: Store;
  clock: Clock;
  handover: Handover;
  /** Does the slow part, such as a download, and gives the function that emits. */
  prepare: (event: Event, signal: AbortSignal) => Promise<() => void>;
  trouble: (error: HeraldError) => void;
}

/**
 * What a provider pushes and will not push again. An event is stored before the provider is answered,
 * and emitted from the store in order. One whose key was seen in the last 30 days is dropped.
 */
export class Inbox<Event> {
  private readonly loop: Loop;
  /** Kept over a failed step, so that a store which cannot be written does not cause endless repeats. */
  private emitted?: number;
  private pruneAt = 0;
  private lastProblem?: string;

  constructor(private readonly options: InboxOptions<Event>) {
    this.loop = new Loop(
      options.clock,
      (signal) => this.step(signal),
      (cause) => {
        const error = asHeraldError(cause);
        if (error.code !== this.lastProblem) options.trouble(error);
        this.lastProblem = error.code;
      },
    );
  }

  start(): void {
    this.loop.start();
  }

  /** Works after `close` too: the events then wait for the next start. */
  async add(events: readonly { key: string; event: Event }[]): Promise<void> {
    const { store, owner, clock } = this.options;
    if (events.length === 0) return;
    await store.write(async (db) => {
      const { count } = await db
        .selectFrom('herald_inbox')
        .select(db.fn.countAll().as('count'))
        .where('owner', '=', owner)
        .executeTakeFirstOrThrow();
      if (Number(count) >= MAX_WAITING) {
        throw new HeraldError(
          'BACKLOG_FULL',
          `${MAX_WAITING} received messages are waiting for the flows to take them.`,
        );
      }
      for (const { key, event } of events) {
        const { numInsertedOrUpdatedRows: isNew } = await db
          .insertInto('herald_seen')
          .values({ owner, key: digest(key), seen_at: clock.now() })
          .onConflict((conflict) => conflict.doNothing())
          .executeTakeFirstOrThrow();
        if (isNew)
          await db
            .insertInto('herald_inbox')
            .values({ owner, body: encode(event).bytes })
            .execute();
      }
    });
    this.loop.wake();
    await store.sync();
  }

  close(): Promise<void> {
    return this.loop.stop();
  }

  private async step(signal: AbortSignal): Promise<number> {
    const { store, owner, clock, handover, prepare, trouble } = this.options;
    await this.forgetEmitted();
    const row = await store.read((db) =>
      db.selectFrom('herald_inbox').selectAll().where('owner', '=', owner).orderBy('seq').limit(1).executeTakeFirst(),
    );
    if (!row) {
      if (clock.now() < this.pruneAt) return this.pruneAt;
      await new Cursor(store, owner).prune([], clock.now());
      return (this.pruneAt = clock.now() + HOUR);
    }
    await handover.open(signal);
    const preparing = async (): Promise<() => void> => prepare(decode(toBuffer(row.body)) as Event, signal);
    // An event that cannot be handled is reported, and does not block those behind it.
    const emit = await preparing().catch((error: unknown) => () => trouble(asHeraldError(error)));
    await handover.open(signal);
    emit();
    await handover.landed();
    // After a close in between, the event may have gone to closed nodes, so it stays for the next start.
    if (!signal.aborted) this.emitted = row.seq;
    await this.forgetEmitted();
    this.lastProblem = undefined;
    return 0;
  }

  private async forgetEmitted(): Promise<void> {
    const seq = this.emitted;
    if (seq === undefined) return;
    await this.options.store.write((db) => db.deleteFrom('herald_inbox').where('seq', '=', seq).execute());
    this.emitted = undefined;
  }
}
