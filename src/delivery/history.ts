import { type SqlBool, sql } from 'kysely';
import { type ErrorCode, HeraldError } from '../errors';
import type { FinalState } from '../store/schema';
import { HISTORY_MS, type Store } from '../store/store';
import { parseProgress, readBody } from './backlog';
import { applyStatuses, parseStatus } from './statuses';

const BATCH = 100;

/** What a flow sees as `msg.delivery`. A channel's progress adds fields of its own. */
export interface Delivery {
  id: string;
  channel: string;
  to: string;
  status: FinalState | 'duplicate';
  attempts: number;
  providerId?: string;
}

export interface Outcome {
  delivery: Delivery & { status: FinalState };
  key: string | null;
  error?: HeraldError;
}

/** The queries on finished deliveries. They run on SQLite and on PostgreSQL. */
export class History {
  constructor(
    private readonly store: Store,
    private readonly queue: string,
    private readonly failsLater = false,
  ) {}

  /** A batch of outcomes that the flow has not been told, in the order in which they came about. */
  async unreported(): Promise<Outcome[]> {
    const rows = await this.store.read((db) =>
      db
        .selectFrom('herald_deliveries')
        .selectAll()
        .where('queue', '=', this.queue)
        .where(sql<SqlBool>`to_report = 1`)
        .orderBy('finished_at')
        .orderBy('seq')
        .limit(BATCH)
        .execute(),
    );
    return rows.map((row) => ({
      delivery: {
        id: row.id,
        channel: row.channel,
        to: row.recipient,
        status: row.state as FinalState,
        attempts: row.attempts,
        providerId: row.provider_id || undefined,
        ...parseProgress(row.progress),
        ...(row.provider_status && { providerStatus: parseStatus(row.provider_status)?.status }),
      },
      key: row.delivery_key,
      error: row.error_code ? new HeraldError(row.error_code as ErrorCode, row.error_message ?? '') : undefined,
    }));
  }

  async outstanding(): Promise<number> {
    const { count } = await this.store.read((db) =>
      db
        .selectFrom('herald_deliveries')
        .select(db.fn.countAll().as('count'))
        .where('queue', '=', this.queue)
        .where(sql<SqlBool>`(finished_at is null or to_report = 1)`)
        .executeTakeFirstOrThrow(),
    );
    return Number(count);
  }

  body(id: string): Promise<Buffer> {
    return this.store.read((db) => readBody(db, id));
  }

  /** A sent message's content is dropped here. A dead letter keeps its own. */
  markReported(deliveries: readonly Delivery[]): Promise<void> {
    const ids = deliveries.map(({ id }) => id);
    const sent = deliveries.filter(({ status }) => status === 'sent').map(({ id }) => id);
    return this.store.write(async (db) => {
      await db.updateTable('herald_deliveries').set({ to_report: 0 }).where('id', 'in', ids).execute();
      if (this.failsLater) await applyStatuses(db, ids);
      else if (sent.length > 0) await db.deleteFrom('herald_bodies').where('id', 'in', sent).execute();
    });
  }

  /** Deletes a batch of old deliveries, those of deleted nodes too, and says how many. */
  prune(now: number): Promise<number> {
    return this.store.write(async (db) => {
      const old = db
        .selectFrom('herald_deliveries')
        .select('seq')
        .where('finished_at', '<', now - HISTORY_MS)
        .where('to_report', '=', 0)
        .limit(BATCH);
      const result = await db.deleteFrom('herald_deliveries').where('seq', 'in', old).executeTakeFirstOrThrow();
      return Number(result.numDeletedRows);
    });
  }
}
