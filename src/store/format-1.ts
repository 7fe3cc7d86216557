/** What SQLite and PostgreSQL need differently. */
export interface ColumnTypes {
  serialKey: string;
  bytes: string;
  /** Some indexes serve only a queue that instances share. */
  shared: boolean;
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
      provider_status text,
      teller text,
      ticket text,
      turns integer not null default 0
    )`,
  `create index herald_deliveries_next on herald_deliveries (queue, seq) where state = 'waiting'`,
  `create index herald_deliveries_due on herald_deliveries (queue, due_at) where state = 'deferred'`,
  `create index herald_deliveries_lane on herald_deliveries (queue, lane, seq) where state in ('deferred', 'parked')`,
  `create index herald_deliveries_open on herald_deliveries (queue, expires_at) where finished_at is null`,
  `create index herald_deliveries_done on herald_deliveries (finished_at) where finished_at is not null`,
  `create index herald_deliveries_report on herald_deliveries (queue, finished_at, seq) where to_report = 1`,
  `create unique index herald_deliveries_key on herald_deliveries (queue, delivery_key) where delivery_key is not null`,
  `create index herald_deliveries_provider on herald_deliveries (provider_id) where provider_id is not null`,
  `create index herald_deliveries_dead on herald_deliveries (queue, seq) where state in ('failed', 'held')`,
  `create table herald_attempts (
    seq ${serialKey},
    delivery text not null references herald_deliveries (id) on delete cascade,
    number integer not null,
    at bigint not null,
    result text not null,
    error_code text,
    error_message text
  )`,
  `create index herald_attempts_delivery on herald_attempts (delivery, number)`,
  `create table herald_tallies (
    hour bigint not null,
    queue text not null,
    name text not null,
    count bigint not null,
    primary key (hour, queue, name)
  )`,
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

const campaigns = ({ serialKey }: ColumnTypes): string[] => [
  `create table herald_records (
    seq ${serialKey},
    collection text not null,
    key text not null,
    data text not null,
    unique (collection, key)
  )`,
  `create index herald_records_order on herald_records (collection, seq)`,
  `create table herald_record_index (
    record bigint not null references herald_records (seq) on delete cascade,
    field text not null,
    value text not null,
    primary key (record, field)
  )`,
  `create index herald_record_index_value on herald_record_index (field, value, record)`,
  `create table herald_runs (
    seq ${serialKey},
    id text not null unique,
    owner text not null,
    status text not null,
    cause text not null,
    rules text not null,
    position text not null,
    failures integer not null default 0,
    error text,
    started_at bigint not null,
    last_sent_at bigint,
    finished_at bigint,
    announced text
  )`,
  // The lock that keeps runs from overlapping.
  `create unique index herald_runs_open on herald_runs (owner) where finished_at is null`,
  `create index herald_runs_order on herald_runs (owner, seq)`,
  `create table herald_run_counts (
    run_id text not null references herald_runs (id) on delete cascade,
    rule_id text not null,
    name text not null,
    count integer not null,
    primary key (run_id, rule_id, name)
  )`,
  `create table herald_sends (
    seq ${serialKey},
    id text not null unique,
    owner text not null,
    run_id text not null,
    rule_id text not null,
    template_id text not null,
    person text not null,
    address text not null,
    account text not null,
    status text not null,
    jitter integer not null,
    run_started_at bigint not null,
    created_at bigint not null,
    updated_at bigint not null,
    facts text not null,
    contact text,
    delivery_id text,
    error_code text,
    error_message text
  )`,
  `create index herald_sends_person on herald_sends (person)`,
  `create index herald_sends_address on herald_sends (address)`,
  `create index herald_sends_run on herald_sends (run_id, status, seq)`,
  `create index herald_sends_age on herald_sends (owner, created_at, seq)`,
  `create table herald_suppressions (
    seq ${serialKey},
    owner text not null,
    address text not null,
    reason text not null,
    created_at bigint not null,
    unique (owner, address)
  )`,
];

const escalations = ({ serialKey, bytes }: ColumnTypes): string[] => [
  `create table herald_escalations (
    seq ${serialKey},
    id text not null unique,
    owner text not null,
    code text not null,
    key text,
    rule text,
    title text not null,
    status text not null,
    progress text not null,
    created_at bigint not null,
    due_at bigint,
    finished_at bigint,
    body ${bytes}
  )`,
  `create index herald_escalations_due on herald_escalations (owner, due_at)`,
  `create index herald_escalations_code on herald_escalations (code)`,
];

const sharedQueue = ({ serialKey, shared }: ColumnTypes): string[] =>
  shared
    ? [
        `create index herald_deliveries_unfed on herald_deliveries (queue, seq) where ticket is null and state in ('waiting', 'sending')`,
        `create index herald_deliveries_sending on herald_deliveries (queue) where state = 'sending'`,
        `create index herald_deliveries_ticket on herald_deliveries (ticket) where ticket is not null`,
        `create table herald_starts (seq ${serialKey}, queue text not null, at bigint not null)`,
        `create index herald_starts_recent on herald_starts (queue, at)`,
      ]
    : [];

export const format1 = (types: ColumnTypes): string[] =>
  [delivery, sharedQueue, staff, campaigns, escalations].flatMap((tables) => tables(types));
