import { SqlxError } from '../../core/error.js';
import { formatCount } from '../../core/quantity.js';
import { identityOf } from '../../core/vocabulary/identity.js';
import { parameterRole } from '../../core/vocabulary/paging-parameters.js';
import type { Role } from '../../core/vocabulary/roles.js';
import { normalize } from '../../core/vocabulary/spelling.js';
import { listOf, type Node, nodeOf, textOf } from './document.js';
import type { Column, Records, Schema, Schemas } from './schemas.js';
import { prose } from './text.js';

export interface Parameter {
  readonly name: string;
  readonly place: string;
  readonly isRequired: boolean;
  readonly schema: Schema;
  /** As DuckDB names it. */
  readonly type: string;
  /** The values that it may have, if the document lists them. */
  readonly choices: readonly string[];
  readonly description: string;
  /** What it does for paging, if it does anything. */
  readonly role?: Role;
}

/** A GET that returns JSON or a table. */
export interface Operation {
  readonly path: string;
  readonly description: string;
  readonly parameters: readonly Parameter[];
  readonly records: Records;
  /** The members of the response itself. */
  readonly members: readonly Column[];
  readonly responseHeaders: readonly string[];
  /** The servers that it has in place of the document's. */
  readonly servers: unknown;
  readonly security: unknown;
}

export const PATH_PARAMETER = /\{([^{}]*)\}/g;
const KEYED_END = /\}\/?$/;
const MAX_PATHS = 20_000;
const MAX_PATH_LENGTH = 1000;
const MAX_PARAMETERS = 300;
const MAX_CHOICES = 100;
const TABLE_TYPE = /csv|tab-separated|spreadsheetml|parquet|nd-?json|jsonl/i;
const PAGING_ROLES: readonly Role[] = ['page', 'offset', 'size', 'cursor'];
/** These are as often a filter's names, so the description must agree, or the default beside other paging parameters. */
const AMBIGUOUS_NAME = /^(?:number|from|start|after.*|size|count|first|max|length|p)$/;

/** The operations that can be tables, in the document's order, and the number of GETs that cannot. */
export function readOperations(schemas: Schemas): { operations: Operation[]; skipped: number } {
  const { document } = schemas;
  const paths = Object.entries(nodeOf(document.root.paths)).filter(([path]) => !path.startsWith('x-'));
  if (paths.length > MAX_PATHS)
    throw new SqlxError('USAGE', `The document has more than ${formatCount(MAX_PATHS)} paths, which is the limit`);
  const gets = paths.flatMap(([path, value]) => {
    const item = document.resolve(value);
    return item.get && path.length <= MAX_PATH_LENGTH ? [readOperation(path, item, schemas)] : [];
  });
  const operations = gets.filter((operation) => operation !== undefined);
  const listed = new Set(operations.flatMap(({ records }) => (records.kind === 'list' ? [records.columns] : [])));
  return { operations: operations.map((each) => asListed(each, listed)), skipped: gets.length - operations.length };
}

/** What `/pods/{name}` returns is one record if a list is made of such. Without an id, AUTO may take it for an envelope. */
function asListed(operation: Operation, listed: ReadonlySet<readonly Column[]>): Operation {
  const { path, members } = operation;
  const mayMislead =
    members.some(({ type }) => type.startsWith('JSON')) && !members.some(({ name }) => identityOf(name) === 'primary');
  if (!KEYED_END.test(path) || !listed.has(members) || !mayMislead) return operation;
  return { ...operation, records: { kind: 'single', columns: members, envelope: [], path: '$' } };
}

function readOperation(path: string, item: Node, schemas: Schemas): Operation | undefined {
  const get = schemas.document.resolve(item.get);
  const response = successOf(get, schemas);
  if (!response) return undefined;
  // An operation's parameter replaces the path's own of the same name and place.
  const declared = [item.parameters, get.parameters]
    .flatMap((list) => listOf(list).slice(0, MAX_PARAMETERS))
    .map((value) => readParameter(schemas.document.resolve(value), schemas));
  const parameters = withRoles([...new Map(declared.map((each) => [`${each.place} ${each.name}`, each])).values()]);
  const segments = path.replace(/\.\w+$|\/$/, '').split('/');
  const isPaged = !KEYED_END.test(path) && parameters.some(({ role }) => role !== undefined);
  const description = prose(get.summary) || prose(get.description, 300) || prose(item.summary);
  return {
    path: path.replace(/^\/?/, '/'),
    description: (get.deprecated === true ? `Deprecated. ${description}` : description).trim(),
    parameters: parameters.filter(({ name }) => name !== ''),
    records: schemas.recordsOf(response.schema, normalize(segments.at(-1) ?? ''), isPaged),
    members: schemas.columnsOf(response.schema),
    responseHeaders: response.headers,
    servers: get.servers ?? item.servers,
    security: get.security,
  };
}

/** The successful response, unless the document says that it is neither JSON nor a table. */
function successOf(get: Node, schemas: Schemas): { schema: unknown; headers: string[] } | undefined {
  const { document } = schemas;
  const responses = nodeOf(get.responses);
  const statuses = Object.keys(responses);
  const status = statuses.find((each) => /^2(?!04|05)/.test(each));
  if (status === undefined && statuses.some((each) => /^[123]/.test(each))) return undefined;
  // Beside error statuses, `default` is as often one more error as it is the success.
  const response = document.resolve(responses[status ?? (statuses.length === 1 ? 'default' : '')]);
  const produced = listOf(get.produces ?? document.root.produces).map((type) => [textOf(type), response] as const);
  const offered = response.content ? Object.entries(nodeOf(response.content)) : produced;
  const bodies = (offered.length > 0 ? offered : [['*/*', response] as const]).map(([type, body]) => {
    const { schema } = nodeOf(body);
    return { type, schema, flat: schemas.read(schema) };
  });
  const body =
    bodies.find(
      ({ type, flat }) =>
        /json|^\*\/\*/i.test(type) && flat.type !== 'file' && (flat.format !== 'binary' || /json/i.test(type)),
    ) ??
    bodies.find(({ type }) => TABLE_TYPE.test(type)) ??
    bodies.find(({ type, flat }) => /xml|plain/i.test(type) && /^(?:object|array)$/.test(flat.type));
  return body && { schema: body.schema, headers: Object.keys(nodeOf(response.headers)) };
}

function readParameter(node: Node, schemas: Schemas): Parameter {
  // Swagger 2 has the schema's keywords in the parameter itself.
  const schema = schemas.read(node.schema ?? node);
  const [name, place] = [textOf(node.name).slice(0, MAX_PATH_LENGTH), textOf(node.in)];
  const values = schema.const === undefined ? listOf(schema.enum ?? schemas.read(schema.items).enum) : [schema.const];
  return {
    name,
    place,
    isRequired: node.required === true || place === 'path',
    schema,
    type: schemas.typeOf(schema),
    choices: values.slice(0, MAX_CHOICES).map(textOf),
    description: prose(node.description ?? schema.description, 300),
  };
}

/** An operation's parameters, with what each does for paging. */
function withRoles(parameters: readonly Parameter[]): Parameter[] {
  const roleByName = ({ name, place, type }: Parameter): Role | undefined =>
    PAGING_ROLES.find((role) => place === 'query' && role === parameterRole(name) && !/DATE|TIME|BOOLEAN/.test(type));
  const isPlainly = ({ name, description }: Parameter): boolean =>
    !AMBIGUOUS_NAME.test(normalize(name)) || /\bpag(?:e|in)|offset|cursor|number of|how many/i.test(description);
  const isPaged = parameters.some((each) => roleByName(each) && isPlainly(each));
  return parameters.map((each) => {
    const role = roleByName(each);
    const fits = isPaged && (role === 'size' ? each.schema.default !== undefined : each.schema.default === 0);
    return isPlainly(each) || fits ? { ...each, role } : each;
  });
}
