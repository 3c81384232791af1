import { encode } from "uqr";
import { setText } from "../../common/editor/dom";
import { type Form, validate } from "../../common/editor/form";
import type { EditorNode } from "../../common/editor/red";
import { request } from "../../common/editor/request";
import { type LinkFacts, STATION_FIELDS, defaultPath } from "../settings";

/** What Node-RED puts in the field of a stored secret. */
const STORED = "__PWRD__";
/** 32 characters that are hard to mix up. 24 of them are 120 bits. */
const ALPHABET = "abcdefghijkmnpqrstuvwxyz23456789";
const SECRET_CHARACTERS = 24;
const WEAK_BELOW_CHARACTERS = 12;
const PIXELS_PER_MODULE = 4;

function makeSecret(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(SECRET_CHARACTERS));
  return Array.from(bytes, (byte) => ALPHABET[byte % ALPHABET.length]).join("");
}

/** Where Node-RED's own paths begin, as this browser reaches them: a proxy may have put a prefix before them. */
function serverUrl(addresses: readonly string[], editorRoot: string): URL {
  const adminRoot = editorRoot.replace(/\/$/, "");
  const url = new URL(location.origin + location.pathname.replace(/\/(index\.html)?$/, ""));
  const path = url.pathname.replace(/\/$/, "");
  url.pathname = path.endsWith(adminRoot) ? path.slice(0, path.length - adminRoot.length) : path;
  // A phone cannot reach this machine as "localhost".
  if (/^(localhost|127\.|\[::1\])/.test(url.hostname) && addresses.length > 0) url.hostname = addresses[0];
  return url;
}

function drawCode(canvas: HTMLCanvasElement, link: string): void {
  const { size, data } = encode(link, { ecc: "M", border: 4 });
  canvas.width = canvas.height = size * PIXELS_PER_MODULE;
  const context = canvas.getContext("2d") as CanvasRenderingContext2D;
  context.scale(PIXELS_PER_MODULE, PIXELS_PER_MODULE);
  data.forEach((row, y) =>
    row.forEach((isDark, x) => {
      context.fillStyle = isDark ? "#000" : "#fff";
      context.fillRect(x, y, 1, 1);
    }),
  );
}

function adviceOn(link: string): string {
  if (/^https?:\/\/(localhost|127\.|\[::1\])/.test(link))
    return "Node-RED listens on this machine alone, so no phone can open this link.";
  return link.startsWith("https:")
    ? ""
    : "Over plain http, a phone can listen, watch, type and press keys, but not talk.";
}

/** The secret, and the link and QR code that follow from it. */
export function setUpLinkBox(form: Form, node: EditorNode): void {
  const secret = form.input("secret");
  const [anchor] = $<HTMLAnchorElement>("#intercom-station-link");
  const [canvas] = $<HTMLCanvasElement>("#intercom-station-code");
  const [advice] = $("#intercom-station-advice");
  const renew = (): void => void secret.val(makeSecret()).trigger("change");
  let facts: LinkFacts | undefined;
  let problem = "";

  function show(): void {
    const [typedSecret, typedPath] = [secret, form.input("path")].map((input) => String(input.val()).trim());
    const known = typedSecret === STORED || typedSecret.startsWith("${") ? facts?.secret : typedSecret;
    const isPathKnown = validate(STATION_FIELDS.path, typedPath) === true && !typedPath.startsWith("$");
    const isReady = Boolean(facts?.root && known && isPathKnown);
    $(".intercom-station-link").toggleClass("intercom-ready", isReady);
    if (!facts || facts.root === null || !isReady) {
      const lack =
        facts?.root === null
          ? "httpNodeRoot is false, so Node-RED serves no page."
          : "The link needs a path, and a secret that has been typed here or deployed.";
      return setText(advice, facts ? lack : problem);
    }
    const path = STATION_FIELDS.path.parse(typedPath) ?? defaultPath(String(node.id));
    const tail = `${facts.root}${path}#${new URLSearchParams({ secret: known ?? "" }).toString()}`;
    const { addresses, adminRoot } = facts;
    const [here, anywhere] = [[], addresses].map(
      (each) => serverUrl(each, adminRoot).href.replace(/\/$/, "") + tail,
    );
    anchor.href = here;
    setText(anchor, here);
    drawCode(canvas, anywhere);
    setText(advice, adviceOn(anywhere));
  }

  form.input("path").attr("placeholder", defaultPath(String(node.id)));
  if (secret.val() === "") renew();
  $("#intercom-station-renew").on("click", renew);
  $("#intercom-station-copy").on("click", () => {
    // The clipboard's own interface is missing on plain http.
    getSelection()?.selectAllChildren(anchor);
    document.execCommand("copy");
  });
  form.annotate("secret", "intercom-problem", (value) =>
    value !== STORED && !value.startsWith("${") && value.length < WEAK_BELOW_CHARACTERS
      ? "A secret this short can be guessed."
      : "",
  );
  for (const name of ["secret", "path"]) form.watch(name, show);
  request<LinkFacts>(`station-link/${encodeURIComponent(String(node.id))}`)
    .then(
      (answer) => (facts = answer),
      ({ message }: Error) => (problem = message),
    )
    .then(show, show);
}
