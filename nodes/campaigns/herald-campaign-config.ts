import { Campaigns } from '../../src/campaigns/campaigns';
import { campaignOperations } from '../../src/campaigns/operations';
import { Runner } from '../../src/campaigns/runner';
import { readCampaignSettings } from '../../src/campaigns/settings';
import { Api, type Gate } from '../../src/rest/api';
import { Refusal } from '../../src/rest/operation';
import { labelOf } from '../../src/settings';
import { systemClock } from '../../src/time';
import { own, peek } from '../shared/config-node';
import { type Endpoint, mountPath, serve } from '../shared/endpoints';
import { createHandover } from '../shared/handover';
import { configApi } from '../shared/editor-handlers';
import type { Node, Properties, Red, Start } from '../shared/red';
import { serveApi } from '../shared/rest';
import { storeOf, userFolder } from '../shared/store';
import type { StaffConfig } from '../staff/herald-staff-config';
import { Wires } from './wires';

const MAX_FORM_BYTES = 65_536;

export class CampaignConfig {
  readonly wires: Wires;
  readonly campaigns: Campaigns;
  readonly api: Api<Campaigns>;
  private readonly resign: () => Promise<void>;
  private readonly routes: (() => void)[] = [];

  constructor(RED: Red, node: Node, properties: Properties) {
    const label = labelOf('campaign config', properties);
    const settings = readCampaignSettings(properties, node.id, label);
    const basePath = (settings.basePath = mountPath(settings.basePath, label));
    const store = storeOf(RED);
    this.wires = new Wires(systemClock, (error) => node.error(error.message));
    this.campaigns = new Campaigns({
      store,
      clock: systemClock,
      flow: this.wires,
      settings,
      packagesFolder: userFolder(RED),
    });
    this.api = new Api(campaignOperations, this.campaigns);

    const gate: Gate = (request, access) => {
      const staff = peek<StaffConfig>(RED, properties.staff, 'herald-staff-config');
      if (!staff)
        throw new Refusal(
          401,
          'STAFF_TOKEN_INVALID',
          'This API is closed until its campaign config has a staff config.',
        );
      return staff.directory.gate(request, access);
    };
    const unsubscribe: Endpoint = (method, [token, more]) =>
      token && !more && /^(GET|HEAD|POST)$/.test(method ?? '')
        ? { maxBytes: MAX_FORM_BYTES, answer: () => this.campaigns.links.answer(method, token) }
        : undefined;
    // Without an HTTP root there are no routes, and the rest still works.
    if (RED.settings.httpNodeRoot !== false)
      this.routes.push(
        serveApi(RED, basePath, this.api, gate, label),
        serve(RED, `${basePath}/unsubscribe`, unsubscribe, label),
      );
    this.resign = store.lead(`campaigns:${settings.tenant}`, () => {
      const runner = new Runner(this.campaigns, createHandover(store));
      return () => runner.close();
    });
  }

  close(): Promise<void> {
    for (const stop of this.routes) stop();
    return this.resign();
  }
}

export const start: Start = (RED, node, properties) =>
  own(node, () => new CampaignConfig(RED, node, properties), { logs: true });

export const handle = configApi('herald-campaign-config');
