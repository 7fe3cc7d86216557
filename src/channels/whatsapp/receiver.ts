import { identify } from '../../delivery/file-types';
import { Inbox, type InboxOptions } from '../../delivery/inbox';
import { asHeraldError, HeraldError, redact } from '../../errors';
import { backoff, MINUTE, sleep } from '../../time';
import type { Event, IncomingMessage, MediaFile, Received, StatusMessage } from './messages';

const DOWNLOAD_TRIES = 3;

/** A mode's way to the file of a received message. */
export interface Downloader {
  download(id: string, signal: AbortSignal): Promise<{ content: Buffer; contentType?: string }>;
  secrets(): string[];
}

export interface Subscriber {
  wants(message: IncomingMessage): boolean;
  /** `problem` says why a message's file is missing. */
  message(message: IncomingMessage & { attachments?: MediaFile[] }, problem?: HeraldError): void;
  status(status: StatusMessage): void;
}

type Options = Omit<InboxOptions<Event>, 'prepare'> & { downloader: Downloader };

/** Hands what an account receives to its in nodes, each message once. A file is fetched only if one of them wants it. */
export class Receiver {
  readonly subscribers = new Set<Subscriber>();
  private readonly inbox: Inbox<Event>;

  constructor(private readonly options: Options) {
    this.inbox = new Inbox({ ...options, prepare: (event, signal) => this.prepare(event, signal) });
    this.inbox.start();
  }

  add(events: Event[]): Promise<void> {
    const keyOf = (event: Event): string =>
      'status' in event ? `${event.status.messageId} ${event.status.payload}` : event.message.messageId;
    return this.inbox.add(events.map((event) => ({ key: keyOf(event), event })));
  }

  close(): Promise<void> {
    return this.inbox.close();
  }

  private async prepare(event: Event, signal: AbortSignal): Promise<() => void> {
    if ('status' in event) return () => this.subscribers.forEach((subscriber) => subscriber.status(event.status));
    const { message, file } = event;
    const takers = (): Subscriber[] => [...this.subscribers].filter((subscriber) => subscriber.wants(message));
    const result = file && takers().length > 0 ? await this.download(file, signal) : undefined;
    const problem = result instanceof HeraldError ? result : undefined;
    const complete = result ? { ...message, attachments: result instanceof HeraldError ? [] : [result] } : message;
    return () => takers().forEach((subscriber) => subscriber.message(complete, problem));
  }

  private async download(file: NonNullable<Received['file']>, signal: AbortSignal): Promise<MediaFile | HeraldError> {
    const { downloader, clock } = this.options;
    for (let tries = 1; ; tries++) {
      try {
        const { content, contentType } = await downloader.download(file.id, signal);
        // The sender chose the name, and a flow may well write the file under it.
        const name =
          file.filename
            ?.split(/[\\/]/)
            .pop()
            ?.replace(/\p{Cc}|^\.+/gu, '') || undefined;
        return { ...identify(content, name, contentType), content };
      } catch (cause) {
        const { code, message } = redact(asHeraldError(cause), downloader.secrets());
        if (code !== 'CONNECTION_FAILED' || tries === DOWNLOAD_TRIES || signal.aborted) {
          return new HeraldError('DOWNLOAD_FAILED', `A received message's file could not be downloaded. ${message}`);
        }
        await sleep(clock, backoff(tries, MINUTE), signal);
      }
    }
  }
}
