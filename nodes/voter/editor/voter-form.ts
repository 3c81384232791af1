import { messageOf } from "../../../lib/core/errors";
import { add, setText } from "../../common/editor/dom";
import { SITE_FIELDS, VOTER_FIELDS } from "../settings";
import { type Entry, entriesOf, readVoters, withPasswords } from "../voter-list";
import { addFlag, addText } from "./entry-inputs";
import { showAudioSettings, showRepeaterSettings } from "./voter-details";

type VoterEntry = Entry & { sites: Entry[] };

/** The list of voters and their sites in the host's dialog. It edits a copy. */
export class VoterForm {
  private voters: VoterEntry[] = [];
  /** Apart from the entries, so that none can reach the flow file. Undefined where they cannot be edited. */
  private passwords: Map<Entry, string> | undefined;
  private readonly list: HTMLElement;
  private readonly problem: HTMLElement;

  constructor(root: HTMLElement) {
    this.list = add(root, "div");
    this.addButton(root, "Add a voter", () => {
      this.voters.push({ name: `voter ${this.voters.length + 1}`, sites: [] });
      this.showVoter(this.voters[this.voters.length - 1])
        .querySelector("input")
        ?.focus();
    });
    this.problem = Object.assign(add(root, "div", "problem"), { ariaLive: "polite" });
    root.addEventListener("input", () => this.check());
  }

  get value(): Entry[] {
    return this.voters;
  }

  get sitePasswords(): Map<string, string> | undefined {
    const { passwords } = this;
    const sites = this.voters.flatMap((voter) => voter.sites);
    return passwords && new Map(sites.map((site) => [String(site.name).trim(), passwords.get(site) ?? ""]));
  }

  load(voters: Entry[], passwords: ReadonlyMap<string, string> | undefined): void {
    this.voters = structuredClone(voters).map((voter) => ({ ...voter, sites: entriesOf(voter.sites) ?? [] }));
    const sites = this.voters.flatMap((voter) => voter.sites);
    this.passwords =
      passwords && new Map(sites.map((site) => [site, passwords.get(String(site.name).trim()) ?? ""]));
    this.list.replaceChildren();
    for (const voter of this.voters) this.showVoter(voter);
    this.check();
  }

  private check(): void {
    try {
      const [voters, { sitePasswords }] = [readVoters(this.voters), this];
      if (sitePasswords) withPasswords(voters, sitePasswords);
      setText(this.problem, "");
    } catch (error) {
      setText(this.problem, messageOf(error));
    }
  }

  private showVoter(voter: VoterEntry): HTMLElement {
    const box = add(this.list, "div", "voter");
    const head = add(box, "div", "fields");
    addText(head, "Voter", voter, "name", VOTER_FIELDS.name, "wide");
    addText(head, "Buffer (ms)", voter, "bufferMs", VOTER_FIELDS.bufferMs);
    addText(head, "Thresholds", voter, "thresholds", VOTER_FIELDS.thresholds, "wide");
    addText(head, "Linger (frames)", voter, "linger", VOTER_FIELDS.linger);
    this.addRemover(head, "Remove this voter", box, this.voters, voter);
    showAudioSettings(add(box, "details"), voter);
    showRepeaterSettings(add(box, "details"), voter);

    const sites = add(box, "div");
    for (const site of voter.sites) this.showSite(sites, voter, site);
    this.addButton(box, "Add a site", () => {
      voter.sites.push({ name: "" });
      this.showSite(sites, voter, voter.sites[voter.sites.length - 1])
        .querySelector("input")
        ?.focus();
    });
    return box;
  }

  private showSite(parent: HTMLElement, voter: VoterEntry, site: Entry): HTMLElement {
    const box = add(parent, "div", "site");
    const row = add(box, "div", "fields");
    addText(row, "Site", site, "name", SITE_FIELDS.name, "wide");
    const password = Object.assign(add(add(row, "label", "wide", "Password"), "input"), {
      type: "password",
      autocomplete: "new-password",
      value: this.passwords?.get(site) ?? "",
      disabled: !this.passwords,
    });
    password.addEventListener("input", () => this.passwords?.set(site, password.value));
    addText(row, "Priority", site, "priority", SITE_FIELDS.priority);
    this.addRemover(row, "Remove this site", box, voter.sites, site);
    const flags = add(box, "div", "flags");
    for (const name of ["master", "transmit", "adpcm", "noDeemphasis", "noToneFilter"] as const)
      addFlag(flags, SITE_FIELDS[name].label, site, name);
    return box;
  }

  private addButton(parent: HTMLElement, text: string, onClick: () => void): HTMLButtonElement {
    const button = Object.assign(add(parent, "button", "", text), { type: "button" });
    button.className = "red-ui-button red-ui-button-small";
    button.addEventListener("click", () => {
      onClick();
      this.check();
    });
    return button;
  }

  private addRemover(
    parent: HTMLElement,
    label: string,
    box: HTMLElement,
    list: Entry[],
    entry: Entry,
  ): void {
    const button = this.addButton(parent, "", () => {
      list.splice(list.indexOf(entry), 1);
      box.remove();
    });
    button.title = button.ariaLabel = label;
    add(button, "i").className = "fa fa-remove";
  }
}
