import type { Handover } from '../../../delivery/handover';
import { HeraldError, messageOf, redact } from '../../../errors';
import { Recent } from '../../../recent';
import { formatSize } from '../../../sizes';
import { Cursor } from '../../../store/cursor';
import { digest } from '../../../store/ids';
import type { Store } from '../../../store/store';
import { abortable, backoff, type Clock, Loop, MINUTE } from '../../../time';
import { connectionFailed, secretsOf, type Server } from '../account';
import { ImapMailbox } from './imap';
import { type Batch, type Mailbox, type Position, type ReadingRules } from './mailbox';
import { parseMail, type ReceivedMail } from './parse';
import { Pop3Mailbox } from './pop3';

// A wrong password is tried again far less often than a dead link, to keep the account from being locked.
const LONGEST_RECONNECT = MINUTE;
const LOGIN_RETRY = 5 * MINUTE;
const TRIES_FOR_REFUSED_MAIL = 3;
/** A server that answers just often enough to beat the socket's timeout still cannot hold a step for longer. */
const STEP_DEADLINE = 10 * MINUTE;

export interface ReaderOptions {
  owner: string;
  protocol: 'imap' | 'pop3';
  server: Server;
  rules: ReadingRules;
  trigger: 'push' | 'interval' | 'input';
  intervalMs: number;
  maxPerCheck: number;
  store: Store;
  handover: Handover;
  clock: Clock;
  mail: (mail: ReceivedMail) => void;
  /** A mail was skipped, or its disposition refused. Reading goes on. */
  problem: (error: HeraldError) => void;
  /** How a check ended. `requested` says that callers of `check` have been told already. */
  checked: (error: HeraldError | undefined, requested: boolean) => void;
}

/** Emits each new mail of one folder, for as long as the node runs. */
export class MailReader {
  private readonly cursor: Cursor<Position>;
  private readonly loop: Loop;
  private mailbox?: Mailbox;
  private requests: ((error?: HeraldError) => void)[] = [];
  /** Handed on, but not yet recorded. It is recorded before any more is read, so nothing is emitted twice. */
  private unrecorded?: Batch;
  private readonly refusals = new Recent<string, number>(1000);
  private failures = 0;
  private retryAt = 0;

  constructor(private readonly options: ReaderOptions) {
    const { owner, protocol, server, rules, store, clock } = options;
    const user = server.login.type === 'none' ? '' : server.login.user;
    const folder = protocol === 'imap' ? [rules.folder, rules.criteria] : [];
    // A position means nothing in another mailbox, so the node starts afresh when it is pointed at one.
    this.cursor = new Cursor(store, `mail:${owner}:${digest([protocol, server.host, user, ...folder].join('\n'))}`);
    this.loop = new Loop(
      clock,
      (signal) => this.step(signal),
      (error) => options.problem(new HeraldError('INTERNAL', messageOf(error))),
    );
  }

  start(): void {
    this.loop.start();
  }

  /** Asks for one pass, and resolves with its error if it has one. Requests that pile up share the next pass. */
  check(): Promise<HeraldError | undefined> {
    return new Promise((resolve) => {
      this.requests.push(resolve);
      this.loop.wake();
    });
  }

  /** Tries again at once after a failure, because its cause may be gone. */
  resume(): void {
    if (this.failures === 0) return;
    this.retryAt = 0;
    this.loop.wake();
  }

  async close(): Promise<void> {
    await this.loop.stop();
    this.disconnect();
    const closed = new HeraldError('MAILBOX_FAILED', 'The node closed before it had checked for mail.');
    for (const answer of this.requests.splice(0)) answer(closed);
  }

  private async step(signal: AbortSignal): Promise<number> {
    const { trigger, intervalMs, maxPerCheck, server, clock, checked } = this.options;
    if (this.requests.length === 0 && clock.now() < this.retryAt) return this.retryAt;
    const requests = this.requests.splice(0);
    // A node that waits for input still connects once, to learn which mail was there before it.
    const limit = trigger === 'input' && requests.length === 0 ? 0 : maxPerCheck;
    let error: HeraldError | undefined;
    let count = 0;
    try {
      if (limit > 0 || this.failures > 0 || !(await this.cursor.position())) count = await this.pass(limit, signal);
    } catch (cause) {
      this.disconnect();
      error = redact(cause instanceof HeraldError ? cause : connectionFailed(server, cause), secretsOf(server));
    }
    if (signal.aborted) {
      this.requests.push(...requests);
      return Infinity;
    }
    for (const answer of requests) answer(error);
    checked(error, requests.length > 0);

    this.failures = error ? this.failures + 1 : 0;
    if (error) {
      const wait = error.code === 'AUTH_FAILED' ? LOGIN_RETRY : backoff(this.failures, LONGEST_RECONNECT);
      return (this.retryAt = clock.now() + wait);
    }
    this.retryAt = 0;
    if (trigger === 'input') return Infinity;
    // With push, the timed pass is what notices a connection that has fallen silent.
    return trigger === 'push' && count >= limit ? 0 : clock.now() + intervalMs;
  }

  private async pass(limit: number, signal: AbortSignal): Promise<number> {
    await this.record();
    let undisposed = (await this.cursor.position())?.undisposed ?? [];
    const reused = this.mailbox !== undefined;
    const mailbox = this.mailbox ?? (await this.connect(signal));
    let count = 0;
    let disposing = Promise.resolve(true);
    try {
      await this.dispose(() => mailbox.dispose(undisposed), signal);
      const batches = mailbox.unread(this.cursor, limit, this.options.clock.now())[Symbol.asyncIterator]();
      for (let next; !(next = await this.inTime(batches.next(), signal)).done;) {
        const batch = next.value;
        const emitted = await this.handOn(batch, signal);
        const ids = this.options.rules.disposition === 'none' ? [] : emitted;
        // POP3 deletes only at log-out, so a pass's ids stay on record until then.
        undisposed = mailbox.watch && (await disposing.catch(() => false)) ? ids : [...undisposed, ...ids];
        this.unrecorded = { ...batch, mails: [], position: { ...batch.position, undisposed } };
        await this.record();
        await disposing;
        // The server works on it while the next batch is handed on.
        disposing = this.dispose(() => mailbox.dispose(ids), signal).then(() => true);
        disposing.catch(() => undefined);
        count += batch.mails.length;
      }
      await disposing;
    } catch (error) {
      if (!reused || signal.aborted || error instanceof HeraldError) throw error;
      // Servers drop long-lived connections as a matter of course. Only failing to get a new one is news.
      this.disconnect();
      return count + (await this.pass(limit - count, signal));
    }
    if (!mailbox.watch || this.options.trigger !== 'push') {
      await this.dispose(() => mailbox.finish(), signal);
      this.disconnect();
    }
    if (undisposed.length > 0) await this.cursor.advance({ ...(await this.cursor.position()), undisposed: [] }, [], 0);
    return count;
  }

  private async connect(signal: AbortSignal): Promise<Mailbox> {
    const { protocol, server, rules, trigger } = this.options;
    const opening: Promise<Mailbox> = (protocol === 'imap' ? ImapMailbox : Pop3Mailbox).open(server, rules, signal);
    const mailbox = (this.mailbox = await this.inTime(opening, signal).catch((error: unknown) => {
      opening.then((late) => late.destroy(), String);
      throw error;
    }));
    if (trigger === 'push') mailbox.watch?.(() => this.mailbox === mailbox && this.loop.wake());
    return mailbox;
  }

  /** Emits a batch, and gives the ids of the mails that went out. */
  private async handOn({ mails }: Batch, signal: AbortSignal): Promise<string[]> {
    const { rules, handover, mail, problem } = this.options;
    if (mails.length === 0) return [];
    const results = new Map<string, ReceivedMail | HeraldError>();
    const skipped = (code: 'MESSAGE_TOO_LARGE' | 'MESSAGE_INVALID', why: string): HeraldError =>
      new HeraldError(code, `A mail was skipped and stays on the server: ${why}.`);
    this.retryRefused(mails);
    for (const { id, size, source, refusal } of mails) {
      const tooLarge = `it has ${formatSize(size)}, and the limit is ${formatSize(rules.maxBytes)}`;
      if (refusal) results.set(id, skipped('MESSAGE_INVALID', `the server cannot read it (${refusal})`));
      else if (!source) results.set(id, skipped('MESSAGE_TOO_LARGE', tooLarge));
      else results.set(id, await parseMail(source).catch((error) => skipped('MESSAGE_INVALID', messageOf(error))));
    }
    do {
      await handover.open(signal);
      for (const result of results.values()) {
        if (result instanceof HeraldError) problem(result);
        else mail(result);
      }
    } while ((await handover.landed()) === 'cut');
    return [...results].filter(([, result]) => !(result instanceof HeraldError)).map(([id]) => id);
  }

  /** A refusal may pass, so it fails the pass a few times before its mail is skipped. */
  private retryRefused(mails: Batch['mails']): void {
    const refused = mails.filter(({ refusal }) => refusal);
    for (const { id } of refused) this.refusals.set(id, (this.refusals.get(id) ?? 0) + 1);
    const hopeful = refused.find(({ id }) => (this.refusals.get(id) ?? 0) < TRIES_FOR_REFUSED_MAIL);
    if (hopeful) throw new HeraldError('MAILBOX_FAILED', `The server refused to give a mail (${hopeful.refusal}).`);
  }

  private async record(): Promise<void> {
    if (!this.unrecorded) return;
    await this.cursor.advance(this.unrecorded.position, this.unrecorded.keys, this.options.clock.now());
    this.unrecorded = undefined;
  }

  private async dispose(action: () => Promise<void>, signal: AbortSignal): Promise<void> {
    await this.inTime(action(), signal).catch((error: unknown) => {
      if (!(error instanceof HeraldError && error.code === 'DISPOSITION_FAILED')) throw error;
      this.options.problem(error);
    });
  }

  private inTime<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
    const deadline = new AbortController();
    const cancel = this.options.clock.after(STEP_DEADLINE, () => deadline.abort(new Error('the server is too slow')));
    return abortable(abortable(work, deadline.signal), signal).finally(cancel);
  }

  private disconnect(): void {
    const { mailbox } = this;
    this.mailbox = undefined;
    mailbox?.destroy();
  }
}
