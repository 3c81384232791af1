import { type AddressInfo, type Server, type Socket, createServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { messageOf } from "../core/errors";
import { CONNECT_LIMIT_MS, type ListenPlan, type SocketEvent } from "../core/sockets";
import { Backoff } from "./backoff";
import { listInterfaces } from "./interfaces";
import { errorCode, explainBindError } from "./udp-socket";

/** Keeps one TCP or TLS port listening, and retries while it cannot. */
export class TcpListener {
  private readonly backoff = new Backoff();
  /** TLS connections that have yet to become streams, by their peer. */
  private readonly handshaking = new Map<string, Socket>();
  private server: Server | undefined;
  private timer: NodeJS.Timeout;

  constructor(
    private readonly name: string,
    private readonly plan: ListenPlan,
    private readonly tell: (event: SocketEvent) => void,
    private readonly accept: (socket: Socket) => void,
  ) {
    this.timer = setTimeout(() => this.listen());
  }

  close(): void {
    clearTimeout(this.timer);
    for (const socket of this.handshaking.values()) socket.destroy();
    // The port is free at once. The callback would wait for the streams too.
    this.server?.close();
    setImmediate(() => this.tell({ type: "closed", socket: this.name }));
  }

  private listen(): void {
    const { plan } = this;
    try {
      const host =
        listInterfaces().find(({ name }) => name === plan.interface)?.address ?? plan.interface ?? "0.0.0.0";
      const server = (this.server ??= this.createServer());
      server.listen({ host, port: plan.localPort, exclusive: true });
    } catch (error) {
      this.failed(error);
    }
  }

  private createServer(): Server {
    const { tls, maxStreams } = this.plan;
    const server = tls ? this.createSecureServer(tls) : createServer(this.accept);
    server.maxConnections = maxStreams;
    server.on("listening", () => {
      const { address, port } = server.address() as AddressInfo;
      this.tell({ type: "open", socket: this.name, local: { address, port } });
    });
    return server.on("error", (error) => server.listening || this.failed(error));
  }

  private createSecureServer({ certificate, key }: NonNullable<ListenPlan["tls"]>): Server {
    const peerOf = (socket: Socket): string => `${socket.remoteAddress} ${socket.remotePort}`;
    const server = createTlsServer(
      { cert: certificate, key, handshakeTimeout: CONNECT_LIMIT_MS },
      (socket) => {
        this.handshaking.delete(peerOf(socket));
        this.accept(socket);
      },
    );
    server.on("tlsClientError", (_error, socket) => socket.destroy());
    return server.on("connection", (socket: Socket) => {
      const peer = peerOf(socket);
      this.handshaking.set(peer, socket);
      socket.once("close", () => this.handshaking.delete(peer));
    });
  }

  private failed(error: unknown): void {
    const { localPort, interface: address } = this.plan;
    this.timer = setTimeout(() => this.listen(), this.backoff.nextDelayMs());
    const reason =
      explainBindError(error, "TCP", localPort, address) ??
      `cannot listen on TCP port ${localPort}: ${messageOf(error)}`;
    this.tell({ type: "fault", socket: this.name, fault: { reason, code: errorCode(error) } });
  }
}
