import type { Request, Response } from 'express';
import { pathOf, reply } from '../../src/http/incoming';
import { type Api, failed } from '../../src/rest/api';
import { Refusal } from '../../src/rest/operation';
import { peek } from './config-node';
import type { Red } from './red';

export type FindApi = (RED: Red, id: string) => Pick<Api, 'find'> | undefined;

/** The API of a deployed config node of this type. */
export const apiOfConfig =
  (type: string): FindApi =>
  (RED, id) =>
    peek<{ api: Api }>(RED, id, type)?.api;

/** Answers a page of the editor from a REST API. Node-RED has checked the user's right to it. */
export async function answerPage(RED: Red, findApi: FindApi, request: Request, response: Response): Promise<void> {
  try {
    // A page on another site can post a form here, but cannot set a header.
    if (request.method !== 'GET' && !request.get('x-herald-page'))
      throw new Refusal(403, 'INVALID_REQUEST', 'This route is for the editor.');
    const [id = '', ...path] = pathOf(request.url);
    const api = findApi(RED, id);
    if (!api) throw new Refusal(404, 'NOT_READY', RED._('herald.page.notDeployed'));
    const route = api.find(request.method, path);
    if (!route) throw new Refusal(404, 'INVALID_REQUEST', 'There is no such route.');
    const { username } = (request as { user?: { username?: string } }).user ?? {};
    reply(
      response,
      await route.answer(request, () => Promise.resolve({ actor: username ? `editor:${username}` : 'editor' })),
    );
  } catch (error) {
    reply(response, failed(error));
  }
}
