"""Stands between the callback and the real daemon, and keeps what passes."""

from concurrent.futures import ThreadPoolExecutor

import grpc
from harness import eventually

from routerd.v1 import answer_pb2, feedback_pb2, route_pb2


class Tap(grpc.GenericRpcHandler):
    def __init__(self):
        self.connect(None)
        self.server = grpc.server(ThreadPoolExecutor(8), [self])
        self.address = f"127.0.0.1:{self.server.add_insecure_port('127.0.0.1:0')}"
        self.server.start()

    def connect(self, daemon):
        self.daemon = daemon
        self.routes, self.events, self.answers = [], [], []
        return daemon

    def reports(self, response, count=1):
        """The events of a response's decision, once there are so many."""
        decision_id = response.headers["x-routerd-decision-id"]
        eventually(lambda: sum(event.decision_id == decision_id for event in self.events) >= count)
        return [event for event in self.events if event.decision_id == decision_id]

    def service(self, details):
        def relay(request, context):
            try:
                method = self.daemon.channel.unary_unary(details.method)
                reply = method(request, context.time_remaining(), details.invocation_metadata)
            except grpc.RpcError as error:
                context.abort(error.code(), error.details())
            finally:
                self.keep(details.method.rpartition("/")[2], request)
            return reply

        return grpc.unary_unary_rpc_method_handler(relay)

    def keep(self, method, request):
        if method == "Route":
            self.routes.append(route_pb2.RouteRequest.FromString(request))
        elif method == "Feedback":
            self.events += feedback_pb2.FeedbackRequest.FromString(request).events
        elif method == "SubmitAnswer":
            self.answers.append(answer_pb2.SubmitAnswerRequest.FromString(request))
