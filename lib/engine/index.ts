export { type Failure, type FailureCode, IntercomError } from "../core/errors";
export type { Counters, Machine, MachineOutput, MachineStatus, NetworkState, Peer } from "../core/machine";
export type { SocketEvent, Sockets } from "../core/sockets";
export { type Attachment, Endpoint, type EndpointListener } from "./endpoint";
export { type NetworkInterface, listInterfaces } from "./interfaces";
export type { Cord, Patching } from "./patch-bay";
export type { ProtocolName, TypesOf } from "./protocols";
