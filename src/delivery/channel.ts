import { type ErrorCode, HeraldError } from '../errors';

/** What a channel has achieved for one message so far. It is stored, and shown in `msg.delivery`. */
export type Progress = Record<string, unknown>;

export interface Attempt {
  /** Aborts on `msg.stop`, on closing and at the deadline. The channel then says how far the send came. */
  signal: AbortSignal;
  /** From earlier attempts, so that a retry repeats nothing that has gone. */
  progress?: Progress;
}

export interface Receipt {
  providerId: string;
  progress?: Progress;
  /** Set when the message reached only some of its recipients. */
  shortfall?: HeraldError;
}

/** A provider. Queueing, retry, redaction, status and logging live outside it. */
export interface Channel<Content> {
  readonly name: string;
  /** The longest that one send may take. */
  readonly deadlineMs: number;
  /** Throws a SendFailure; anything else counts as a permanent failure. */
  send(content: Content, attempt: Attempt): Promise<Receipt>;
  /** Texts that must never appear in an error. */
  secrets(): string[];
}

/**
 * - `outage`: nothing can be sent for now, so the whole queue pauses.
 * - `deferred`: this recipient must wait; the others go on.
 * - `permanent`: trying again cannot help.
 * - `unknown`: the message may have gone through.
 */
export type FailureKind = 'outage' | 'deferred' | 'permanent' | 'unknown';

export class SendFailure extends HeraldError {
  constructor(
    readonly kind: FailureKind,
    code: ErrorCode,
    message: string,
    /** `waitMs` is the wait that the provider asked for. */
    readonly details: { waitMs?: number; progress?: Progress } = {},
  ) {
    super(code, message);
  }
}
