import { Kysely, PostgresDialect, sql } from 'kysely';
import { type ClientConfig, Pool, type PoolConfig, TypeOverrides, types } from 'pg';
import { HeraldError, messageOf, redact } from '../errors';
import { SECOND } from '../time';
import { migrate } from './migrations';
import { PostgresPeers } from './peers';
import type { Tables } from './schema';
import type { Backend, Db } from './store';

/** After this long, the server ends the session of an instance that has frozen or vanished, and so frees its locks. */
export const SILENCE = 10 * SECOND;
const WRITE_LOCK = sql`select pg_advisory_xact_lock(hashtextextended('herald write', 0))`;

/** A connection that breaks says so by an event too, which would end the process if nobody listened. */
export function createPool(config: PoolConfig): Pool {
  const ignore = (): void => undefined;
  return new Pool({ ...config, allowExitOnIdle: true })
    .on('error', ignore)
    .on('connect', (client) => client.on('error', ignore));
}

/** The store of several instances. Their writes take turns, so whatever is atomic on SQLite is so here. */
export class PostgresBackend implements Backend {
  readonly peers: PostgresPeers;
  readonly connection: ClientConfig;
  private readonly poolConfig: PoolConfig;
  private db?: Db;

  /** `instance` gives the name that this instance keeps over restarts. */
  constructor(
    private readonly url: string,
    readonly instance: () => string,
  ) {
    if (!/^postgres(ql)?:\/\//i.test(url))
      throw new HeraldError('CONFIG_INVALID', "Herald's database URL must start with postgres://.");
    const parsers = new TypeOverrides();
    parsers.setTypeParser(types.builtins.INT8, Number);
    this.connection = {
      connectionString: url,
      application_name: 'herald',
      keepAlive: true,
      connectionTimeoutMillis: 5 * SECOND,
    };
    this.peers = new PostgresPeers(this.connection, SILENCE);
    this.poolConfig = {
      ...this.connection,
      types: parsers,
      max: 4,
      query_timeout: 3 * SILENCE,
      idle_in_transaction_session_timeout: SILENCE,
    };
  }

  async open(): Promise<Db> {
    const db = (this.db ??= new Kysely<Tables>({
      dialect: new PostgresDialect({ pool: createPool(this.poolConfig) }),
    }));
    await migrate(db, { serialKey: 'bigserial primary key', bytes: 'bytea', shared: true }, (tx) =>
      this.beginWrite(tx),
    );
    return db;
  }

  async beginWrite(tx: Db): Promise<void> {
    await WRITE_LOCK.execute(tx);
  }

  /** The server flushes each commit. */
  sync(): Promise<void> {
    return Promise.resolve();
  }

  explain(error: unknown): HeraldError {
    const code = String((error as { code?: unknown }).code);
    const { host, pathname, password = '' } = URL.parse(this.url) ?? {};
    const where = `PostgreSQL at ${host ?? 'the database URL'}${pathname ?? ''}`;
    const explained = /^2[23]\w{3}$/.test(code)
      ? new HeraldError('INTERNAL', messageOf(error))
      : code === '53100'
        ? new HeraldError(
            'STORE_FULL',
            `The disk of ${where} is full. Free some space; Herald then carries on by itself.`,
          )
        : new HeraldError('STORE_UNAVAILABLE', `Herald cannot use ${where} (${messageOf(error)}). It keeps trying.`);
    return redact(explained, [password, unescape(password)]);
  }

  async close(): Promise<void> {
    await Promise.all([this.peers.close(), this.db?.destroy()]);
    this.db = undefined;
  }
}
