import { badInput } from "../../lib/core/errors";
import { BUFFER_STEP_MS } from "../../lib/voter/types";
import { type Section, type Setting, parseIni } from "./asterisk-ini";
import { type Entry, MAX_SITES } from "./voter-list";

export const MAX_CONF_BYTES = 256 * 1024;

const GENERAL_KEYS = ["port", "bindaddr", "password", "buflen"];
const TEXT_KEYS = new Map([
  ["buflen", "bufferMs"],
  ["thresholds", "thresholds"],
  ["linger", "linger"],
  ["txctcss", "ctcssHz"],
  ["txctcsslevel", "ctcssLevel"],
  ["txtoctype", "ctcssEnd"],
]);
const FLAG_KEYS = new Map([
  ["plfilter", "toneFilter"],
  ["hostdeemp", "deemphasis"],
  ["mixminus", "mixMinus"],
]);
const UNUSED_KEYS = ["context", "dyntime", "duplex", "streams", "primary", "isprimary", "nulaw", "dynamic"];
const SITE_FLAGS = new Map([
  ["master", "master"],
  ["transmit", "transmit"],
  ["adpcm", "adpcm"],
  ["nodeemp", "noDeemphasis"],
  ["noplfilter", "noToneFilter"],
]);
/** AllStarLink takes a site with such a name for an option. */
const SKIPPED_NAME = /^(master|transmit|adpcm|nulaw|gpsid|buflen|nodeemp|hostdeemp|noplfilter|prio)/i;

export interface ImportedConf {
  readonly port: string;
  readonly localAddress: string;
  readonly password: string;
  /** As the flow stores them, so without passwords. */
  readonly voters: Entry[];
  readonly sitePasswords: Map<string, string>;
  /** What was not used, or was changed. */
  readonly notes: string[];
}

type Note = (line: number, text: string) => void;
type ImportedVoter = Entry & { name: string; sites: Entry[] };

/** The last of each key, since a section overrides its templates. */
function effective({ settings }: Section): Map<string, Setting> {
  return new Map(settings.map((setting) => [setting.key.toLowerCase(), setting]));
}

function readBuffer({ value, line }: Setting, note: Note): string {
  const excessMs = Number(value) % BUFFER_STEP_MS;
  if (!(excessMs > 0)) return value;
  note(line, `buflen is rounded down to ${Number(value) - excessMs}, as AllStarLink does`);
  return String(Number(value) - excessMs);
}

function isVoterKey(key: string): boolean {
  return TEXT_KEYS.has(key) || FLAG_KEYS.has(key) || UNUSED_KEYS.includes(key) || key === "gtxgain";
}

/** AllStarLink lets sites share a name. Here the name finds the password, and says whom an event is about. */
function uniqueName({ key, line }: Setting, voter: ImportedVoter, conf: ImportedConf, note: Note): string {
  const hasTwin = (name: string): boolean =>
    voter.sites.some((site) => String(site.name).toLowerCase() === name.toLowerCase());
  const isTaken = (name: string): boolean => hasTwin(name) || conf.sitePasswords.has(name);
  if (!isTaken(key)) return key;
  let name = `${key} ${hasTwin(key) ? 2 : voter.name}`;
  for (let number = 2; isTaken(name); number++) name = `${key} ${number}`;
  const owner = hasTwin(key) ? "this voter has another" : "another voter has one";
  note(line, `site ${key} is renamed ${name}, since ${owner} of that name`);
  return name;
}

function readSite(setting: Setting, voter: ImportedVoter, conf: ImportedConf, note: Note): Entry {
  const { key, value, line } = setting;
  const [, quoted, plain, rest] = /^(?:"([^"]*)"\s*|([^,]*))(?:,(.*))?$/s.exec(value) ?? [];
  const name = uniqueName(setting, voter, conf, note);
  if (SKIPPED_NAME.test(key)) note(line, `site ${key} is imported, though AllStarLink skips it for its name`);
  conf.sitePasswords.set(name, quoted ?? plain.trim());

  const site: Entry = { name };
  for (const option of (rest ?? "").split(",").flatMap((each) => each.trim() || [])) {
    const flag = SITE_FLAGS.get(option.toLowerCase());
    const priority = /^prio\s*=\s*(.*)$/i.exec(option)?.[1];
    if (flag) site[flag] = true;
    else if (priority !== undefined) site.priority = priority;
    else note(line, `not used: option ${option} of site ${key}`);
  }
  return site;
}

function readVoter(section: Section, bufferMs: string, conf: ImportedConf, note: Note): Entry {
  const voter: ImportedVoter = { name: section.name, bufferMs, sites: [] };
  for (const [key, setting] of effective(section)) {
    const { value, line } = setting;
    const [textName, flagName] = [TEXT_KEYS.get(key), FLAG_KEYS.get(key)];
    if (textName) voter[textName] = key === "buflen" ? readBuffer(setting, note) : value.toLowerCase();
    else if (flagName) voter[flagName] = /^(y|yes|t|true|1|on)$/i.test(value);
    else if (key === "gtxgain")
      note(line, `not used: gtxgain; set ${value} dB as the VOTER transmit node's gain`);
    else if (UNUSED_KEYS.includes(key)) note(line, `not used: ${setting.key}`);
  }
  for (const setting of section.settings) {
    if (isVoterKey(setting.key.toLowerCase())) continue;
    if (conf.sitePasswords.size >= MAX_SITES) throw badInput(`The file has over ${MAX_SITES} sites.`);
    voter.sites.push(readSite(setting, voter, conf, note));
  }
  // With a tone, even at level 0, AllStarLink shapes the audio for a modulator.
  if (voter.ctcssHz) voter.preemphasis = true;
  if (Number(voter.ctcssHz) === 0) delete voter.ctcssHz;
  if (voter.ctcssEnd !== "phase" && voter.ctcssEnd !== "notone") delete voter.ctcssEnd;
  return voter;
}

/** Reads the text of an AllStarLink voter.conf. Values are checked later, with the rest of the form. */
export function importVoterConf(text: string): ImportedConf {
  if (text.length > MAX_CONF_BYTES) throw badInput("The file is over 256 KB, so it is not a voter.conf.");
  if (text.includes("\0")) throw badInput("The file is not text, so it is not a voter.conf.");
  if (/^[ \t]*rxchannel\s*=/im.test(text)) throw badInput("This is rpt.conf. Choose voter.conf, beside it.");
  const notes = new Map<string, number>();
  const note: Note = (line, words) => notes.set(`Line ${line}: ${words}.`, line);
  const sections = parseIni(text, (line, what) => note(line, `not used: ${what}`));
  const generalSection = sections.find(({ name }) => name.toLowerCase() === "general");
  const general = generalSection ? effective(generalSection) : new Map<string, Setting>();
  for (const [key, { line }] of general) if (!GENERAL_KEYS.includes(key)) note(line, `not used: ${key}`);

  const [port, localAddress, password] = GENERAL_KEYS.map((key) => general.get(key)?.value ?? "");
  const conf: ImportedConf = {
    port,
    localAddress,
    password,
    voters: [],
    sitePasswords: new Map(),
    notes: [],
  };
  const buffer = general.get("buflen");
  const bufferMs = buffer ? readBuffer(buffer, note) : "";
  for (const section of sections) {
    if (section !== generalSection && !section.isTemplate)
      conf.voters.push(readVoter(section, bufferMs, conf, note));
  }
  if (conf.sitePasswords.size === 0)
    throw badInput(
      'The file has no site. A voter.conf has a section such as [1999] with "name = password" lines.',
    );
  conf.notes.push(...[...notes].sort(([, a], [, b]) => a - b).map(([words]) => words));
  return conf;
}
