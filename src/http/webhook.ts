import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { Answer } from './incoming';

export interface WebhookRequest {
  method: string;
  /** The path and query as they arrived. */
  url: string;
  query: URLSearchParams;
  headers: IncomingHttpHeaders;
  /** The very bytes that were sent, which are what a provider signs. */
  body: Buffer;
}

/** A provider's side of a signed webhook. `handle` is never called for a request that `verify` refuses. */
export interface Webhook {
  verify(request: WebhookRequest): boolean;
  /** A rejection is answered with 503, so that the provider tries again. */
  handle(request: WebhookRequest): Promise<Answer>;
}

/** Compares in constant time, whatever the lengths. */
export function sameSecret(given: unknown, expected: string): boolean {
  const hash = (text: string): Buffer => createHash('sha256').update(text).digest();
  return typeof given === 'string' && expected !== '' && timingSafeEqual(hash(given), hash(expected));
}
