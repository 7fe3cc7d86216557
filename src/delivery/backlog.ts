import { type SqlBool, sql } from 'kysely';
import { Cursor, writeCursor } from '../store/cursor';
import { toBuffer } from '../store/schema';
import type { Db, Query, Store } from '../store/store';
import type { Progress } from './channel';
import type { Job, NewDelivery, Verdict } from './queue';
import { expired } from './retry-policy';

type Deliveries<Row = object> = Query<'herald_deliveries', Row>;

/** Rows per write, so that no backlog is large enough to hold up the event loop. */
export const BATCH = 200;
/** An outage's probes would otherwise leave over a thousand a day. */
const ATTEMPTS_KEPT = 50;

// Literals, not parameters: SQLite uses a partial index only when it can see the values.
const WAITING = sql<SqlBool>`state = 'waiting'`;
const DEFERRED = sql<SqlBool>`state = 'deferred'`;
const HELD_UP = sql<SqlBool>`state in ('deferred', 'parked')`;

export async function readBody(db: Db, id: string): Promise<Buffer> {
  const row = await db.selectFrom('herald_bodies').select('body').where('id', '=', id).executeTakeFirst();
  return toBuffer(row?.body ?? new ArrayBuffer(0));
}

export function parseProgress(stored: string | null): Progress | undefined {
  return stored === null ? undefined : (JSON.parse(stored) as Progress);
}

/** The queries on one queue's unfinished deliveries. They run on SQLite and on PostgreSQL. */
export class Backlog {
  private readonly pauseOwner: string;

  constructor(
    protected readonly store: Store,
    protected readonly queue: string,
  ) {
    this.pauseOwner = `pause:${queue}`;
  }

  async size(): Promise<number> {
    const { count } = await this.store.read((db) =>
      this.open(db).select(db.fn.countAll().as('count')).executeTakeFirstOrThrow(),
    );
    return Number(count);
  }

  /** Adds a delivery, unless its key is taken: then it gives the id of the delivery that has it. */
  insert(delivery: NewDelivery): Promise<string | undefined> {
    const { id, channel, recipient, lane, key, createdAt, expiresAt, body, teller = null } = delivery;
    return this.store.write(async (db) => {
      if (key !== undefined) {
        const first = await this.all(db).select('id').where('delivery_key', '=', key).executeTakeFirst();
        if (first) return first.id;
      }
      await db
        .insertInto('herald_deliveries')
        .values({
          id,
          queue: this.queue,
          channel,
          recipient,
          lane,
          delivery_key: key ?? null,
          state: 'waiting',
          created_at: createdAt,
          expires_at: expiresAt,
          teller,
        })
        .execute();
      await db.insertInto('herald_bodies').values({ id, body }).execute();
      return undefined;
    });
  }

  /** Marks up to `count` deliveries as being sent, oldest first, and says when to ask again if it finds fewer. */
  claim(count: number, now: number): Promise<{ jobs: Job[]; nextAt: number }> {
    return this.store.write(async (db) => {
      const nextAt = await this.releaseDue(db, now);
      const jobs: Job[] = [];
      for (let looked = 0; looked < BATCH; looked++) {
        if (jobs.length === count) return { jobs, nextAt };
        const row = await this.all(db)
          .select(['seq', 'lane'])
          .where(WAITING)
          .orderBy('seq')
          .limit(1)
          .executeTakeFirst();
        if (!row) return { jobs, nextAt };
        if (!(await this.parkIfHeldUp(db, row))) jobs.push(await this.begin(db, row.seq));
      }
      return { jobs, nextAt: now };
    });
  }

  settle(job: Job, verdict: Verdict, now: number): Promise<void> {
    return this.store.write((db) => this.settleIn(db, job, verdict, now));
  }

  protected async settleIn(db: Db, job: Job, verdict: Verdict, now: number): Promise<void> {
    const { state, error, progress, outage, postponedMs, lane = job.lane } = verdict;
    const final = state !== 'waiting' && state !== 'deferred';
    const reason = { error_code: error?.code ?? null, error_message: error?.message ?? null };
    await db
      .updateTable('herald_deliveries')
      .set({
        state,
        lane,
        due_at: verdict.dueAt ?? null,
        finished_at: final ? now : null,
        to_report: final && (state !== 'cancelled' || job.key !== null) ? 1 : 0,
        ...(postponedMs !== undefined && {
          attempts: job.attempts - 1,
          expires_at: job.expiresAt && job.expiresAt + postponedMs,
        }),
        ...(state !== 'waiting' && { ticket: null }),
        unknown_outcomes: job.unknownOutcomes + (verdict.outcomeUnknown ? 1 : 0),
        provider_id: verdict.providerId ?? null,
        ...reason,
        progress: progress && JSON.stringify(progress),
      })
      .where('id', '=', job.id)
      // An instance that was cut off may come back with the verdict of an attempt that has since been made again.
      .where('attempts', '=', job.attempts)
      .execute();
    if (error) {
      const { id: delivery, attempts: number } = job;
      await db
        .insertInto('herald_attempts')
        .values({ delivery, number, at: now, result: state, ...reason })
        .execute();
      if (number > ATTEMPTS_KEPT)
        await db
          .deleteFrom('herald_attempts')
          .where('delivery', '=', delivery)
          .where('number', '<=', number - ATTEMPTS_KEPT)
          .execute();
    }
    if (final || lane !== job.lane) await this.unpark(db, job.lane);
    if (outage?.waitMs) await writeCursor(db, this.pauseOwner, now + outage.waitMs);
  }

  /** Puts a batch of deferred deliveries whose time has come back in line, and says when the next one's comes. */
  protected async releaseDue(db: Db, now: number): Promise<number> {
    const nextAt = await this.nextDue(db);
    if (nextAt > now) return nextAt;
    const due = this.all(db).select('seq').where(DEFERRED).where('due_at', '<=', now).limit(BATCH);
    await db.updateTable('herald_deliveries').set({ state: 'waiting' }).where('seq', 'in', due).execute();
    return this.nextDue(db);
  }

  /** Parking takes a row out of the index of the waiting, so a held-up lane is not scanned at every claim. */
  protected async parkIfHeldUp(db: Db, { seq, lane }: { seq: number; lane: string }): Promise<boolean> {
    if (!(await this.heldUp(db, lane).where('seq', '<', seq).limit(1).executeTakeFirst())) return false;
    await db.updateTable('herald_deliveries').set({ state: 'parked', ticket: null }).where('seq', '=', seq).execute();
    return true;
  }

  protected async begin(db: Db, seq: number): Promise<Job> {
    await db
      .updateTable('herald_deliveries')
      .set({ state: 'sending', attempts: sql`attempts + 1` })
      .where('seq', '=', seq)
      .execute();
    return this.job(db, seq);
  }

  private async saveProgress(id: string, progress: Progress): Promise<void> {
    await this.store.write((db) =>
      db
        .updateTable('herald_deliveries')
        .set({ progress: JSON.stringify(progress) })
        .where('id', '=', id)
        .execute(),
    );
  }

  /** The deliveries that a process was sending when it ended. */
  interrupted(): Promise<Job[]> {
    return this.store.read(async (db) => {
      const rows = await this.open(db).select('seq').where('state', '=', 'sending').execute();
      return Promise.all(rows.map(({ seq }) => this.job(db, seq)));
    });
  }

  /** Turns a batch of overdue deliveries into dead letters, and says how many. */
  expire(now: number, lastProblem?: string): Promise<number> {
    return this.store.write(async (db) => {
      const rows = await this.queued(db)
        .select(['seq', 'lane', 'error_message'])
        .where('expires_at', '<=', now)
        .orderBy('expires_at')
        .limit(BATCH)
        .execute();
      for (const row of rows) {
        const { code, message } = expired(row.error_message ?? lastProblem);
        await db
          .updateTable('herald_deliveries')
          .set({ state: 'failed', finished_at: now, to_report: 1, error_code: code, error_message: message })
          .where('seq', '=', row.seq)
          .execute();
      }
      for (const lane of new Set(rows.map((row) => row.lane))) await this.unpark(db, lane);
      return rows.length;
    });
  }

  async nextExpiry(): Promise<number> {
    const row = await this.store.read((db) =>
      this.queued(db)
        .select('expires_at')
        .where('expires_at', 'is not', null)
        .orderBy('expires_at')
        .limit(1)
        .executeTakeFirst(),
    );
    return row?.expires_at ?? Infinity;
  }

  /** Cancels a batch of queued deliveries, and says how many. */
  cancel(now: number): Promise<number> {
    return this.store.write(async (db) => {
      const result = await db
        .updateTable('herald_deliveries')
        // A key's follower must hear of it.
        .set({ state: 'cancelled', finished_at: now, to_report: sql`case when delivery_key is null then 0 else 1 end` })
        .where('seq', 'in', this.queued(db).select('seq').limit(BATCH))
        .executeTakeFirstOrThrow();
      return Number(result.numUpdatedRows);
    });
  }

  /** When the deliveries attempted since `time` ended, oldest first. */
  async attemptsSince(time: number): Promise<number[]> {
    const rows = await this.store.read((db) =>
      this.all(db)
        .select('finished_at')
        .where('finished_at', '>', time)
        .where('attempts', '>', 0)
        .orderBy('finished_at')
        .execute(),
    );
    return rows.map((row) => Number(row.finished_at));
  }

  async providerWaitUntil(): Promise<number> {
    return (await new Cursor<number>(this.store, this.pauseOwner).position()) ?? 0;
  }

  private async nextDue(db: Db): Promise<number> {
    const row = await this.all(db).select('due_at').where(DEFERRED).orderBy('due_at').limit(1).executeTakeFirst();
    return row?.due_at ?? Infinity;
  }

  /** Lets the front of a lane compete again. Those still behind a deferred delivery are parked anew. */
  private async unpark(db: Db, lane: string): Promise<void> {
    const front = this.heldUp(db, lane).orderBy('seq').limit(10);
    await db
      .updateTable('herald_deliveries')
      .set({ state: 'waiting' })
      .where('seq', 'in', front)
      .where('state', '=', 'parked')
      .execute();
  }

  protected async job(db: Db, seq: number): Promise<Job> {
    const row = await db
      .selectFrom('herald_deliveries')
      .select([
        'id',
        'delivery_key as key',
        'lane',
        'attempts',
        'unknown_outcomes as unknownOutcomes',
        'expires_at as expiresAt',
        'progress',
      ])
      .where('seq', '=', seq)
      .executeTakeFirstOrThrow();
    const checkpoint = (progress: Progress): Promise<void> => this.saveProgress(row.id, progress);
    return { ...row, progress: parseProgress(row.progress), body: await readBody(db, row.id), checkpoint };
  }

  protected all(db: Db): Deliveries {
    return db.selectFrom('herald_deliveries').where('queue', '=', this.queue);
  }

  protected open(db: Db): Deliveries {
    return this.all(db).where('finished_at', 'is', null);
  }

  private queued(db: Db): Deliveries {
    return this.open(db).where('state', '!=', 'sending');
  }

  private heldUp(db: Db, lane: string): Deliveries<{ seq: number }> {
    return this.all(db).select('seq').where(HELD_UP).where('lane', '=', lane);
  }
}
