export type { Answer } from "./answers.js";
export { Client, modelFor } from "./client.js";
export type { ClientOptions, Decision, RouteOptions, RouteRequest } from "./client.js";
export { FeedbackError, RouterError } from "./errors.js";
export { Outcome } from "./gen/routerd/v1/feedback_pb.js";
export { Exclusion, Reason } from "./gen/routerd/v1/route_pb.js";
export type { FeedbackEvent, IndirectFeedbackEvent, Stats } from "./queue.js";
