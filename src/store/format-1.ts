/** The two column types that SQLite and PostgreSQL spell differently. */
export interface ColumnTypes {
  serialKey: string;
  bytes: string;
}

const delivery = ({ serialKey, bytes }: ColumnTypes): string[] => [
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
  `create table herald_documents (
    seq ${serialKey},
    shelf text not null,
    id text not null,
    body text not null,
    unique (shelf, id)
  )`,
  `create table herald_seen (owner text not null, key text not null, seen_at bigint not null, primary key (owner, key))`,
  `create index herald_seen_age on herald_seen (owner, seen_at)`,
];

const staff = ({ serialKey }: ColumnTypes): string[] => [
  `create table herald_staff (
    seq ${serialKey},
    id text not null unique,
    tenant text not null,
    email text not null,
    role text not null,
    status text not null,
    phone_key text,
    whatsapp_key text,
    telegram_key text,
    password_hash text,
    token_version integer not null default 0,
    profile text not null
  )`,
  `create index herald_staff_email on herald_staff (tenant, email)`,
  `create table herald_audit (seq ${serialKey}, tenant text not null, at bigint not null, entry text not null)`,
  `create index herald_audit_tenant on herald_audit (tenant, seq)`,
  `create table herald_guesses (seq ${serialKey}, tenant text not null, address text not null, until bigint not null)`,
  `create index herald_guesses_address on herald_guesses (tenant, address, until)`,
  `create index herald_guesses_age on herald_guesses (until)`,
];

export const format1 = (types: ColumnTypes): string[] => [delivery, staff].flatMap((tables) => tables(types));
