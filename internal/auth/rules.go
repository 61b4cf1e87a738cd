package auth

import (
	"github.com/routerd/routerd/internal/trust"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

// Role is a kind of caller.
type Role string

// The roles that a token can have.
const (
	Gateway  Role = "gateway"
	Feedback Role = "feedback"
	Reward   Role = "reward"
	Bidder   Role = "bidder"
	Admin    Role = "admin"
)

var everyRole = []Role{Gateway, Feedback, Reward, Bidder, Admin}

// trustLevels are those of the roles that did not make the calls which they report on.
var trustLevels = map[Role]trust.Level{Feedback: trust.Grader, Reward: trust.RewardsOnly}

// What HTTP serves besides RPCs, which go by their gRPC names on both transports.
const (
	Metrics   = "/metrics"
	Dashboard = "/"
)

type rule struct {
	public   bool // needs no token
	roles    []Role
	allPools bool // shows every pool at once, so a token confined to some may not call it
}

// rules is the whole access policy. A method that is not here cannot be called by anyone.
var rules = map[string]rule{
	pb.RouterService_Route_FullMethodName:           {roles: []Role{Admin, Gateway}},
	pb.RouterService_Feedback_FullMethodName:        {roles: []Role{Admin, Gateway, Feedback, Reward}},
	pb.RouterService_SubmitAnswer_FullMethodName:    {roles: []Role{Admin, Gateway}},
	pb.RouterService_Observe_FullMethodName:         {roles: []Role{Admin, Feedback}},
	pb.RouterService_SubmitBid_FullMethodName:       {roles: []Role{Admin, Bidder}},
	pb.RouterService_GetStatus_FullMethodName:       {roles: []Role{Admin}},
	pb.RouterService_GetDecision_FullMethodName:     {roles: []Role{Admin, Gateway}},
	pb.RouterService_ListDecisions_FullMethodName:   {roles: []Role{Admin}},
	pb.RouterService_GetLedger_FullMethodName:       {roles: []Role{Admin, Bidder}},
	pb.RouterService_ListLedgerLines_FullMethodName: {roles: []Role{Admin, Bidder}},
	pb.RouterService_Backup_FullMethodName:          {roles: []Role{Admin}, allPools: true},

	"/envoy.service.ext_proc.v3.ExternalProcessor/Process": {roles: []Role{Admin, Gateway}},

	"/opentelemetry.proto.collector.logs.v1.LogsService/Export":   {roles: []Role{Admin, Gateway, Feedback, Reward}},
	"/opentelemetry.proto.collector.trace.v1.TraceService/Export": {roles: []Role{Admin, Gateway, Feedback, Reward}},

	"/grpc.reflection.v1.ServerReflection/ServerReflectionInfo":      {roles: everyRole},
	"/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo": {roles: everyRole},

	"/grpc.health.v1.Health/Check": {public: true},
	"/grpc.health.v1.Health/List":  {public: true},
	"/grpc.health.v1.Health/Watch": {public: true},

	Metrics:   {roles: []Role{Admin}, allPools: true},
	Dashboard: {public: true}, // its files hold no data
}
