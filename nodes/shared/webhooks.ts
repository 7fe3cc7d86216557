import type { IncomingMessage, ServerResponse } from 'node:http';
import { asHeraldError, HeraldError, MIB } from '../../src/errors';
import { readAtMost } from '../../src/http/request';
import type { Webhook, WebhookAnswer, WebhookRequest } from '../../src/http/webhook';
import { SECOND } from '../../src/time';
import { afterDeploy } from './handover';
import type { Red } from './red';
import { invalidSettings } from '../../src/settings';

const MAX_BODY_BYTES = 4 * MIB;
const BODY_DEADLINE = 30 * SECOND;

type Next = () => void;
type Request = IncomingMessage & { originalUrl?: string; _body?: boolean; skipRawBodyParser?: boolean };

interface Endpoint {
  webhook: Webhook;
  failed: (error: HeraldError) => void;
  toldOfRefusal?: boolean;
}

/** As much of Express 4 and 5 as it takes to put a middleware first. */
interface App {
  parent?: App;
  _router?: { stack: { handle: unknown }[] };
  router?: App['_router'];
  use(middleware: unknown): void;
}

/** Express cannot remove a route, so one lasting dispatcher serves whichever endpoints are deployed. */
const endpoints = new Map<string, Set<Endpoint>>();
const bodies = new WeakMap<IncomingMessage, Buffer>();
const prepared = new WeakSet<object>();

const normalise = (url: string): string =>
  `/${url.replace(/\?.*/s, '').split('/').filter(Boolean).join('/')}`.toLowerCase();

/**
 * Serves a signed webhook under Node-RED's HTTP root, and gives the function that ends that.
 * Accounts may share a path, as the numbers of one Meta app must: each gets the requests that it can verify.
 */
export function serveWebhook(RED: Red, path: string, webhook: Webhook, failed: Endpoint['failed']): () => void {
  const root = RED.settings.httpNodeRoot;
  if (root === false) throw invalidSettings('The webhook', 'httpNodeRoot is turned off in settings.js');
  if (!/^\/?[\w.~-][\w.~/-]{0,200}$/.test(path))
    throw invalidSettings('The webhook', 'its path must be like /hooks/name');
  if (!prepared.has(RED.httpNode)) prepare(RED.httpNode as unknown as App, normalise(root ?? '/'));
  prepared.add(RED.httpNode);

  const key = normalise(path);
  const endpoint = { webhook, failed };
  const sharing = (endpoints.get(key) ?? new Set()).add(endpoint);
  endpoints.set(key, sharing);
  // Not every provider tries again after a 404, so what comes in mid-deploy is still stored.
  return () =>
    afterDeploy(() => {
      if (sharing.delete(endpoint) && sharing.size === 0) endpoints.delete(key);
    });
}

function prepare(nodeApp: App, root: string): void {
  nodeApp.use((request: Request, response: ServerResponse, next: Next) => {
    const live = endpoints.get(normalise(request.url ?? ''));
    if (!live || (request.method !== 'GET' && request.method !== 'POST')) return next();
    capture(request, response, () => void dispatch([...live], request).then((answer) => reply(response, answer)));
  });

  // With default settings, the editor's parsers come first and consume the body of every request. A signature
  // cannot be checked on parsed JSON, so the bytes are taken before them, in the way of Node-RED's own HTTP In.
  let outermost = nodeApp;
  while (outermost.parent) outermost = outermost.parent;
  const early = (request: Request, response: ServerResponse, next: Next): void => {
    if (request.method !== 'POST' || endpoints.size === 0) return next();
    const path = normalise(request.url ?? '');
    if (path.startsWith(root) && endpoints.has(normalise(path.slice(root.length)))) capture(request, response, next);
    else next();
  };
  outermost.use(early);
  const stack = (outermost._router ?? outermost.router)?.stack ?? [];
  stack.unshift(
    ...stack.splice(
      stack.findIndex(({ handle }) => handle === early),
      1,
    ),
  );
}

function capture(request: Request, response: ServerResponse, next: Next): void {
  if (request.method !== 'POST' || request.readableEnded || bodies.has(request)) return next();
  const tooLarge = (): void => reply(response.setHeader('connection', 'close'), { status: 413 });
  if (Number(request.headers['content-length']) > MAX_BODY_BYTES) return tooLarge();
  const timer = setTimeout(() => request.destroy(), BODY_DEADLINE);
  void readAtMost(request.iterator({ destroyOnReturn: false }), MAX_BODY_BYTES)
    .finally(() => clearTimeout(timer))
    .then(
      (body) => {
        if (!body) return tooLarge();
        bodies.set(request, body);
        // These tell the parsers further on that the body has been read.
        request._body = request.skipRawBodyParser = true;
        next();
      },
      () => response.destroy(),
    );
}

async function dispatch(live: Endpoint[], incoming: Request): Promise<WebhookAnswer> {
  const { method = '', headers, originalUrl: url = '' } = incoming;
  const body = method === 'POST' ? bodies.get(incoming) : Buffer.alloc(0);
  if (!body) {
    const problem = invalidSettings(
      'The webhook',
      'other middleware reads its requests first, so no signature can be checked',
    );
    for (const { failed } of live) failed(problem);
    return { status: 500 };
  }
  const request: WebhookRequest = { method, url, query: new URLSearchParams(url.replace(/^[^?]*/, '')), headers, body };
  const answers: WebhookAnswer[] = [];
  for (const { webhook, failed } of live) {
    try {
      if (webhook.verify(request)) answers.push(await webhook.handle(request));
    } catch (error) {
      failed(asHeraldError(error));
      answers.unshift({ status: 503 });
    }
  }
  return answers[0] ?? refuse(live);
}

/** A mistyped secret must show, but strangers must not be able to flood the log. */
function refuse(live: Endpoint[]): WebhookAnswer {
  const text = 'The webhook refused a request with a wrong signature or token. If it was genuine, check the secrets.';
  for (const endpoint of live) {
    if (!endpoint.toldOfRefusal) endpoint.failed(new HeraldError('AUTH_FAILED', text));
    endpoint.toldOfRefusal = true;
  }
  return { status: 403 };
}

function reply(
  response: ServerResponse,
  { status, body, contentType = 'text/plain; charset=utf-8' }: WebhookAnswer,
): void {
  if (!response.headersSent)
    response.writeHead(status, { 'content-type': contentType, 'x-content-type-options': 'nosniff' }).end(body);
}
