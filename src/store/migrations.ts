import { type Kysely, sql } from 'kysely';
import { HeraldError } from '../errors';
import type { Tables } from './schema';

/** The two column types that SQLite and PostgreSQL spell differently. */
export interface ColumnTypes {
  serialKey: string;
  bytes: string;
}

/** Version n is entry n - 1. A released entry never changes: add another. */
const MIGRATIONS: ((types: ColumnTypes) => string[])[] = [
  ({ serialKey, bytes }) => [
    `create table herald_deliveries (
      seq ${serialKey},
      id text not null unique,
      queue text not null,
      channel text not null,
      recipient text not null,
      lane text not null,
      delivery_key text,
      state text not null,
      attempts integer not null default 0,
      unknown_outcomes integer not null default 0,
      created_at bigint not null,
      expires_at bigint,
      due_at bigint,
      finished_at bigint,
      to_report integer not null default 0,
      provider_id text,
      error_code text,
      error_message text,
      progress text,
      provider_status text
    )`,
    `create index herald_deliveries_next on herald_deliveries (queue, seq) where state = 'waiting'`,
    `create index herald_deliveries_due on herald_deliveries (queue, due_at) where state = 'deferred'`,
    `create index herald_deliveries_lane on herald_deliveries (queue, lane, seq) where state in ('deferred', 'parked')`,
    `create index herald_deliveries_open on herald_deliveries (queue, expires_at) where finished_at is null`,
    `create index herald_deliveries_done on herald_deliveries (finished_at) where finished_at is not null`,
    `create index herald_deliveries_report on herald_deliveries (queue, finished_at, seq) where to_report = 1`,
    `create unique index herald_deliveries_key on herald_deliveries (queue, delivery_key) where delivery_key is not null`,
    `create index herald_deliveries_provider on herald_deliveries (provider_id) where provider_id is not null`,
    `create table herald_inbox (seq ${serialKey}, owner text not null, body ${bytes} not null)`,
    `create index herald_inbox_next on herald_inbox (owner, seq)`,
    `create table herald_bodies (
      id text primary key references herald_deliveries (id) on delete cascade,
      body ${bytes} not null
    )`,
    `create table herald_cursors (owner text primary key, value text not null)`,
    `create table herald_seen (owner text not null, key text not null, seen_at bigint not null, primary key (owner, key))`,
    `create index herald_seen_age on herald_seen (owner, seen_at)`,
  ],
];

/** Only reads, so that a store from a newer release stays as it is. */
export async function checkVersion(db: Kysely<Tables>): Promise<number> {
  const tables = await db.introspection.getTables();
  if (!tables.some((table) => table.name === 'herald_migrations')) return 0;
  const applied = await db.selectFrom('herald_migrations').select('version').execute();
  const version = Math.max(0, ...applied.map((row) => row.version));
  if (version > MIGRATIONS.length) {
    throw new HeraldError(
      'STORE_TOO_NEW',
      `Herald's store has format ${version}, and this release reads up to format ${MIGRATIONS.length}. ` +
        'Upgrade Herald. The store has not been changed.',
    );
  }
  return version;
}

export async function migrate(db: Kysely<Tables>, types: ColumnTypes): Promise<void> {
  const current = await checkVersion(db);
  for (const [index, statements] of MIGRATIONS.entries()) {
    if (index < current) continue;
    await db.transaction().execute(async (tx) => {
      await sql`create table if not exists herald_migrations (version integer primary key)`.execute(tx);
      for (const statement of statements(types)) await sql.raw(statement).execute(tx);
      await tx
        .insertInto('herald_migrations')
        .values({ version: index + 1 })
        .execute();
    });
  }
}
