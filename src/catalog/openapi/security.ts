import { type Document, listOf, type Node, nodeOf, textOf } from './document.js';
import type { Operation } from './operations.js';
import { isCredential } from './parameters.js';
import { prose } from './text.js';

type Settings = Readonly<Record<string, string>>;

/**
 * The `[endpoints]` block for the first way of logging in that the document offers and sqlx has, or undefined if it
 * needs none. `prefix` starts the names of its variables.
 */
export function endpointBlock(
  document: Document,
  operations: readonly Operation[],
  baseUrl: string,
  prefix: string,
): string | undefined {
  const { securityDefinitions, components, security } = document.root;
  const defined = new Map(Object.entries(nodeOf(securityDefinitions ?? nodeOf(components).securitySchemes)));
  const required = [security, ...operations.map((operation) => operation.security)]
    .flatMap((choices) => listOf(choices).slice(0, 10))
    .flatMap((choice) => Object.keys(nodeOf(choice)).slice(0, 10));
  // Some documents have no scheme, and list the key among each operation's parameters.
  const key = operations.flatMap(({ parameters }) => parameters).find((each) => each.isRequired && isCredential(each));
  const schemes = [
    ...[...new Set([...required, ...defined.keys()])].map((name) => document.resolve(defined.get(name))),
    ...(key ? [{ type: 'apiKey', name: key.name, in: key.place }] : []),
  ];
  for (const scheme of schemes) {
    const settings = settingsFor(scheme, baseUrl, prefix);
    if (!settings) continue;
    const about = prose(scheme.description);
    return [
      ...(about ? [`# ${about}`] : []),
      `[endpoints."${URL.canParse(baseUrl) ? new URL(baseUrl).host : 'HOST'}"]`,
      ...Object.entries(settings).map(([name, value]) => `${name} = ${JSON.stringify(prose(value, 500))}`),
    ].join('\n');
  }
  return undefined;
}

function settingsFor(scheme: Node, baseUrl: string, prefix: string): Settings | undefined {
  const bearer = { auth_type: 'bearer', token_env: `${prefix}_TOKEN` };
  switch (textOf(scheme.type === 'http' ? scheme.scheme : scheme.type).toLowerCase()) {
    case 'bearer':
    case 'openidconnect':
      return bearer;
    case 'basic':
      return { auth_type: 'basic', username: 'YOUR_USER', password_env: `${prefix}_PASSWORD` };
    case 'apikey': {
      const name = scheme.in === 'cookie' ? 'Cookie' : textOf(scheme.name);
      if (/^authorization$/i.test(name) && /bearer/i.test(prose(scheme.description))) return bearer;
      const place = scheme.in === 'query' ? 'param_name' : 'header_name';
      return { auth_type: 'api_key', [place]: name, key_env: `${prefix}_KEY` };
    }
    case 'oauth2':
      return oauthSettings(scheme, baseUrl, prefix) ?? bearer;
    default:
      return undefined;
  }
}

function oauthSettings(scheme: Node, baseUrl: string, prefix: string): Settings | undefined {
  // Swagger 2 has one flow in the scheme itself, under older names.
  const flows = scheme.flows ? nodeOf(scheme.flows) : { [textOf(scheme.flow)]: scheme };
  const machine = flows.clientCredentials ?? flows.application;
  const flow = nodeOf(machine ?? flows.authorizationCode ?? flows.accessCode);
  const absolute = (url: unknown): string =>
    URL.canParse(textOf(url), baseUrl) ? new URL(textOf(url), baseUrl).href : textOf(url);
  if (!flow.tokenUrl) return undefined;
  return {
    auth_type: 'oauth2',
    ...(machine ? {} : { grant: 'authorization_code', authorize_url: absolute(flow.authorizationUrl) }),
    token_url: absolute(flow.tokenUrl),
    client_id: 'YOUR_CLIENT_ID',
    client_secret_env: `${prefix}_CLIENT_SECRET`,
  };
}
