import { resolve } from 'node:path';
import type { ChildSpec } from '../../../index.js';
import { badFile } from '../../failure.js';
import type { Location } from '../draft.js';
import { readText, type Source } from '../text.js';
import type { Setting, Translation } from '../translation.js';
import type { Place } from '../warnings.js';
import { filesMatching } from './include.js';
import { parseIni, type Section } from './ini.js';
import { type Inherited, ORIGINS, programOf, together, umaskOf, userOf } from './program.js';
import { Settings } from './settings.js';

/** A program or a group, before they are put in order. */
interface Unit {
  readonly spec: ChildSpec;
  readonly settings: Settings;
  readonly members?: readonly Unit[];
}

// Sections that only configure supervisord and supervisorctl, or that are read below.
const KNOWN =
  /^(?:supervisord|supervisorctl|unix_http_server|include|DEFAULT)$|^(?:program|group|rpcinterface|ctlplugin):/;
const INSTEAD: Record<string, string> = {
  inet_http_server: 'Use "evisor status" and "evisor top", or --metrics for a port',
  eventlistener: 'Read the events from "evisor logs -f --json". For memmon, use "maxMemory" in an evisor.yaml',
  'fcgi-program': 'Make it a [program] that opens its own socket, or use "listen" in an evisor.yaml',
};
const DAEMON_KEYS = new Set(
  `logfile logfile_maxbytes logfile_backups loglevel pidfile nodaemon silent minfds minprocs nocleanup childlogdir
  strip_ansi identifier environment user umask directory`.split(/\s+/),
);
const MOST_PROCESSES = 100_000;

/** No line of a Procfile can be such a heading. */
export function isSupervisord(text: string): boolean {
  return /^[^\S\n]*\[(?:supervisord\]|include\]|(?:program|group|eventlistener|fcgi-program):)/m.test(text);
}

export function translateSupervisord(text: string, setting: Setting): Translation {
  const { file, warnings, env } = setting;
  const sections = new Map<string, Section>();
  parseIni(file, text, sections, warnings);
  const included = include(sections, setting);
  const secrets = new Set<string>();
  const section = sections.get('supervisord') ?? { name: 'supervisord', file: file.name, entries: new Map() };
  const daemon = new Settings(section, { defaults: sections.get('DEFAULT'), warnings, secrets }, [env]);
  const inherited = inheritedFrom(daemon, setting);
  for (const other of sections.values()) {
    if (KNOWN.test(other.name)) continue;
    const [kind] = other.name.split(':');
    const instead = Object.hasOwn(INSTEAD, kind)
      ? INSTEAD[kind]
      : 'supervisord has no such section either. Is it a [program:NAME]?';
    warnings.add(other, `[${other.name}] is ignored. ${instead}`);
  }

  const units = unitsOf(sections, daemon.with({ variables: inherited.variables }), inherited);
  const placeOf = (location: Location): Place | undefined => {
    const outer = units[location[1] as number] as Unit | undefined;
    const unit = (location[2] === 'children' && outer?.members?.[location[3] as number]) || outer;
    const option = location.find((step) => step !== 'children' && typeof step === 'string') ?? '';
    return unit?.settings.placeOf(...(ORIGINS[option] ?? []));
  };
  return {
    tool: 'supervisord',
    spec: { parallelStart: true, children: units.map(({ spec }) => spec) },
    lineOf: (location) => placeOf(location)?.line,
    fileOf: (location) => placeOf(location)?.file,
    included,
    secrets: [...secrets],
  };
}

/** Reads the files of [include] into `sections`. */
function include(sections: Map<string, Section>, { file, warnings, env }: Setting): Source[] {
  const section = sections.get('include');
  if (!section) return [];
  const settings = new Settings(section, { defaults: undefined, warnings, secrets: new Set() }, [env]);
  const patterns =
    settings.text('files') ?? settings.refuse('files', 'is missing. Add a line such as files=conf.d/*.conf');
  const files = (patterns.match(/\S+/g) ?? []).flatMap((pattern) => {
    const found = filesMatching(pattern, file).filter(({ path }) => path !== file.path);
    if (found.length === 0) settings.warn('files', `no file matches ${pattern}, so it adds no program`);
    return found;
  });
  for (const source of files) {
    sections.delete('include');
    parseIni(source, readText(source), sections, warnings);
    const nested = sections.get('include');
    if (nested)
      warnings.add(nested, `[include] is ignored in an included file, as by supervisord. Move it to ${file.name}`);
  }
  return files;
}

function inheritedFrom(daemon: Settings, setting: Setting): Inherited {
  for (const key of daemon.section.entries.keys()) {
    if (!DAEMON_KEYS.has(key)) daemon.warn(key, `"${key}" is ignored, as it is no option of [supervisord]. Remove it`);
  }
  // Node has raised its own limit on descriptors as far as it can, and children inherit that.
  if ((daemon.integer('minprocs') ?? 0) > 200)
    daemon.warn('minprocs', '"minprocs" is ignored. Raise the limit with ulimit -u');
  // supervisord changes its folder and its umask only as it goes into the background.
  const detaches = !daemon.flag('nodaemon');
  return {
    ...setting,
    origin: resolve(setting.origin, (detaches && daemon.path('directory')) || ''),
    umask: detaches ? umaskOf(daemon) : undefined,
    user: userOf(daemon),
    variables: daemon.environment(2),
  };
}

function unitsOf(sections: Map<string, Section>, daemon: Settings, inherited: Inherited): Unit[] {
  const ofKind = (kind: string): Section[] => [...sections.values()].filter(({ name }) => name.startsWith(`${kind}:`));
  const grouped = new Set<Section>();
  let processes = 0;
  const program = (section: Section, group = nameOf(section)): Unit => {
    const settings = daemon.with({ section });
    const spec = programOf(settings, nameOf(section), group, inherited);
    processes += spec.children?.length ?? 1;
    if (processes > MOST_PROCESSES) settings.refuse('numprocs', `brings the tree to over ${MOST_PROCESSES} processes`);
    return { spec, settings };
  };
  const groups = ofKind('group').map((section): Unit => {
    const settings = daemon.with({ section });
    for (const key of section.entries.keys()) {
      if (key !== 'programs' && key !== 'priority')
        settings.warn(key, `"${key}" is ignored in a group. Move it to the programs`);
    }
    const names = settings.list('programs')?.filter(Boolean) ?? [];
    const members = [...new Set(names)].flatMap((name) => {
      if (sections.has(`fcgi-program:${name}`)) return [];
      const member =
        sections.get(`program:${name}`) ??
        settings.refuse('programs', `names "${name}", but there is no [program:${name}]`);
      grouped.add(member);
      return [program(member, nameOf(section))];
    });
    members.sort(inOrder);
    return {
      spec: together(
        nameOf(section),
        members.map(({ spec }) => spec),
      ),
      settings,
      members,
    };
  });
  const alone = ofKind('program').filter((section) => !grouped.has(section));
  return [...groups, ...alone.map((section) => program(section))].sort(inOrder);
}

function nameOf({ name, file, line }: Section): string {
  const own = name.slice(name.indexOf(':') + 1).trim();
  if (/^[^ :/]+$/.test(own)) return own;
  throw badFile(file, line, `[${name}] needs a name without spaces, colons or slashes`);
}

/** By priority, and then by name. */
function inOrder(a: Unit, b: Unit): number {
  const [first, second] = [a, b].map(({ settings }) => settings.integer('priority') ?? 999);
  return first - second || Number(a.spec.id > b.spec.id) - Number(a.spec.id < b.spec.id);
}
