import { type Dispatcher, EnvHttpProxyAgent, interceptors, request as send } from 'undici';
import { formatSize, HeraldError, messageOf } from '../errors';
import { SECOND } from '../time';

export interface HttpRequest {
  url: string;
  method?: 'GET' | 'POST';
  headers?: Record<string, string>;
  body?: string;
  timeoutMs: number;
  maxBytes: number;
  followRedirects?: boolean;
  signal?: AbortSignal;
}

export interface HttpResponse {
  status: number;
  contentType?: string;
  /** The wait that a Retry-After header asks for. */
  retryAfterMs?: number;
  body: Buffer;
}

let agent: Dispatcher | undefined;

/**
 * Every HTTP call of Herald: kept-alive connections, the proxy variables, a deadline and a size cap.
 * Errors name the host alone, because paths and queries often hold secrets.
 */
export async function request(options: HttpRequest): Promise<HttpResponse> {
  const { url, method, headers, body, timeoutMs, maxBytes } = options;
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
    throw new HeraldError('CONNECTION_FAILED', 'The address is not an http:// or https:// URL.');
  }
  const { host } = new URL(url);
  const deadline = AbortSignal.timeout(timeoutMs);
  agent ??= new EnvHttpProxyAgent();
  try {
    const response = await send(url, {
      method,
      headers,
      body,
      dispatcher: options.followRedirects ? agent.compose(interceptors.redirect({ maxRedirections: 5 })) : agent,
      signal: options.signal ? AbortSignal.any([options.signal, deadline]) : deadline,
    });
    const content = await readAtMost(response.body, maxBytes);
    if (!content) throw new HeraldError('MESSAGE_TOO_LARGE', `${host} sent more than ${formatSize(maxBytes)}.`);
    return {
      status: response.statusCode,
      contentType: response.headers['content-type']?.toString(),
      retryAfterMs: parseRetryAfter(response.headers['retry-after']?.toString()),
      body: content,
    };
  } catch (error) {
    if (error instanceof HeraldError) throw error;
    const reason = deadline.aborted ? `no answer within ${timeoutMs / SECOND} s` : messageOf(error);
    throw new HeraldError('CONNECTION_FAILED', `The request to ${host} failed: ${reason}.`);
  }
}

function parseRetryAfter(value = ''): number | undefined {
  const ms = /^[\d.]+$/.test(value) ? Number(value) * SECOND : Date.parse(value) - Date.now();
  return ms > 0 ? ms : undefined;
}

/** All of a stream, or undefined (and the stream destroyed) as soon as it passes `maxBytes`. */
export async function readAtMost(
  stream: AsyncIterable<Uint8Array | string>,
  maxBytes: number,
): Promise<Buffer | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of stream) {
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
    if ((size += bytes.length) > maxBytes) return undefined;
    chunks.push(bytes);
  }
  return Buffer.concat(chunks);
}
