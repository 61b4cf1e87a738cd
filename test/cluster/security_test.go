package cluster_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/routerd/routerd/internal/daemontest"
)

// operator returns a server's configuration that trusts one account, and a .creds file of its user.
func operator() (config, credentials string) {
	operator, system, account, user := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), must(nkeys.CreateAccount()), must(nkeys.CreateUser())
	systemID, accountID := must(system.PublicKey()), must(account.PublicKey())
	claims := jwt.NewAccountClaims(accountID)
	claims.Limits.JetStreamLimits = jwt.JetStreamLimits{MemoryStorage: -1, DiskStorage: -1, Streams: -1, Consumer: -1}
	config = fmt.Sprintf("operator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload: {%s: %q, %s: %q}",
		must(jwt.NewOperatorClaims(must(operator.PublicKey())).Encode(operator)), systemID,
		systemID, must(jwt.NewAccountClaims(systemID).Encode(operator)), accountID, must(claims.Encode(operator)))
	token := must(jwt.NewUserClaims(must(user.PublicKey())).Encode(account))
	return config, string(must(jwt.FormatUserConfig(token, must(user.Seed()))))
}

func TestCredentialsAreCheckedAndCanBeRotated(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	trusting, credentials := operator()
	_, foreign := operator()
	for name, c := range map[string]struct{ server, keys, wrong, right string }{
		"token":    {`authorization: {token: sesame}`, "token_file: secret", "barley", "sesame\n"},
		"password": {`authorization: {user: ali, password: sesame}`, "user: ali, password_file: secret", "barley", "sesame\r\n"},
		"creds":    {trusting, "credentials_file: secret", foreign, credentials},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			defer failOnPanic(t)
			nats := newNATS(t, 1, c.server)
			nats[0].start()
			r := replica{daemontest.New(t, pools+nats.section("a", c.keys)), t}
			r.WriteFile("secret", c.wrong)
			r.Start()
			r.awaitError("uthorization")
			r.WriteFile("secret", c.right)
			r.expect(applied, r.route("hello"))
			if logs := r.Logs(); strings.Contains(logs, c.wrong) || strings.Contains(logs, strings.TrimSpace(c.right)) {
				t.Errorf("a secret was logged:\n%s", logs)
			}
		})
	}
}

func TestMutualTLS(t *testing.T) {
	t.Parallel()
	defer failOnPanic(t)
	certs := daemontest.NewCerts(t)
	nats := newNATS(t, 1, fmt.Sprintf("tls: {cert_file: %q, key_file: %q, ca_file: %q, verify: true}", certs.ServerCertFile, certs.ServerKeyFile, certs.CAFile))
	nats[0].start()
	config := func(nats servers, authority string) string {
		return pools + nats.section("a", fmt.Sprintf("tls: {ca_file: %q, cert_file: %q, key_file: %q}", authority, certs.ClientCertFile, certs.ClientKeyFile))
	}
	r := join(t, config(nats, certs.CAFile))
	r.expect(applied, r.route("hello"))
	start(t, config(nats, daemontest.NewCerts(t).CAFile)).awaitError("certificate")
	start(t, config(startNATS(t, 1), certs.CAFile)).awaitError("secure connection")
}
