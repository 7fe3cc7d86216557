import cors from 'cors';
import type { Api, Gate } from '../../src/rest/api';
import { invalidSettings } from '../../src/settings';
import { type Endpoint, mountPath, serve } from './endpoints';
import type { Red } from './red';

const taken = new Set<string>();

/** Serves a REST API under Node-RED's HTTP root and CORS setting, and gives the function that ends that. */
export function serveApi<Context>(
  RED: Red,
  basePath: string,
  api: Api<Context>,
  gate: Gate,
  owner: string,
): () => void {
  const path = mountPath(basePath, owner);
  if (taken.has(path)) throw invalidSettings(owner, `another config already serves ${path}`);
  const { httpNodeCors } = RED.settings;
  const allowOrigin = httpNodeCors && cors(httpNodeCors);
  const endpoint: Endpoint = (method, rest) => {
    const route = api.find(method, rest);
    return (
      route && {
        maxBytes: route.maxBytes,
        async answer(request, response) {
          // HTTP In answers the preflight of every path.
          if (allowOrigin) await new Promise((resolve) => allowOrigin(request, response, resolve));
          return route.answer(request, gate);
        },
      }
    );
  };
  const stop = serve(RED, path, endpoint, owner);
  taken.add(path);
  return () => {
    taken.delete(path);
    stop();
  };
}
