import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../../core/environment.js';
import { ifPossible } from '../../core/files/private-files.js';
import { homeFolder } from '../../core/files/user-folders.js';

export type IniSection = Readonly<Record<string, string | undefined>>;

interface AwsProfile {
  readonly name: string;
  /** Empty if neither file has the profile. */
  readonly values: IniSection;
  /** The profiles and SSO sessions that it takes its credentials from. */
  readonly parents: readonly IniSection[];
}

export function awsFiles(env: Environment): { config: string; credentials: string } {
  const home = homeFolder(env);
  const path = (named: string | undefined, usual: string): string =>
    named?.replace(/^~(?=[/\\])/, () => home) || join(home, '.aws', usual);
  return {
    config: path(env.AWS_CONFIG_FILE, 'config'),
    credentials: path(env.AWS_SHARED_CREDENTIALS_FILE, 'credentials'),
  };
}

/** A profile of AWS's shared files: the one named, else that of AWS_PROFILE or AWS_DEFAULT_PROFILE, else the default. */
export function readAwsProfile(env: Environment, named?: string): AwsProfile {
  const name = named ?? (env.AWS_PROFILE || env.AWS_DEFAULT_PROFILE || 'default');
  const files = awsFiles(env);
  const [config, credentials] = [readSections(files.config), readSections(files.credentials)];
  const valuesOf = (profile: string): IniSection => ({
    ...config.get(profile),
    ...config.get(`profile ${profile}`),
    ...credentials.get(profile),
  });
  const names = new Set([name]);
  for (const profile of names) names.add(valuesOf(profile).source_profile ?? name);
  const chain = [...names].map(valuesOf);
  const sessions = chain.map(({ sso_session }) => config.get(`sso-session ${sso_session}`) ?? {});
  return { name, values: valuesOf(name), parents: [...chain.slice(1), ...sessions] };
}

/** As in AWS's own tools, a file that cannot be read has no profiles. */
function readSections(path: string): Map<string, IniSection> {
  const sections = new Map<string, IniSection>();
  const text = ifPossible(() => readFileSync(path, 'utf8')) ?? '';
  let values: Record<string, string> = {};
  for (const line of text.split('\n').map((raw) => raw.replace(/(?:^|\s)[#;].*/s, '').trim())) {
    const title = /^\[(.*)\]$/.exec(line)?.[1]?.replace(/["']/g, '').trim().replace(/\s+/, ' ');
    const [, key, value] = /^([^=]+?)\s*=\s*(.+)$/.exec(line) ?? [];
    if (title !== undefined) {
      values = { ...sections.get(title) } as Record<string, string>;
      sections.set(title, values);
    } else if (key && value) values[key.toLowerCase()] = value;
  }
  return sections;
}
