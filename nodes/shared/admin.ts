import { asHeraldError } from '../../src/errors';
import type { FindApi } from './page-route';
import type { Red } from './red';

export type AdminHandler = (RED: Red, body: Record<string, unknown>) => unknown;

const routes = new WeakMap<object, Set<string>>();

/**
 * Adds a route for the editor under /herald, once however many families ask for it. The permission
 * cannot be left out. The handler loads on first use, and its error becomes a 400 answer.
 */
export function adminRoute(RED: Red, path: string, permission: 'read' | 'write', load: () => unknown): void {
  const paths = routes.get(RED.httpAdmin) ?? new Set();
  if (paths.has(path)) return;
  routes.set(RED.httpAdmin, paths.add(path));
  RED.httpAdmin.post(`/herald/${path}`, RED.auth.needsPermission(`herald.${permission}`), (request, response) => {
    // A page on another site can post a form here, but cannot post JSON.
    if (!request.is('json')) return void response.status(415).json({ code: 'MESSAGE_INVALID', error: 'Send JSON.' });
    Promise.resolve()
      .then(() => (load() as { handle: AdminHandler }).handle(RED, request.body as Record<string, unknown>))
      .then(
        (answer) => response.json(answer),
        (cause: unknown) => {
          const { code, message } = asHeraldError(cause);
          response.status(400).json({ code, error: message });
        },
      );
  });
}

/** A preview runs a template, which is code, so it takes the right to write flows. */
export function previewRoute(RED: Red): void {
  adminRoute(RED, 'template/preview', 'write', () => require('./preview'));
}

/** Serves a REST API to the editor's pages, under /herald/<name>/<config id>. A read-only user can only GET. */
export function pageRoute(RED: Red, name: string, load: () => unknown): void {
  const [read, write] = [RED.auth.needsPermission('herald.read'), RED.auth.needsPermission('herald.write')];
  RED.httpAdmin.use(
    `/herald/${name}`,
    (request, response, next) => (request.method === 'GET' ? read : write)(request, response, next),
    (request, response) => {
      const { answerPage } = require('./page-route') as typeof import('./page-route');
      void answerPage(RED, (load() as { findApi: FindApi }).findApi, request, response);
    },
  );
}
