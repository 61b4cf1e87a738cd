package cli

import (
	"strings"
	"testing"

	"github.com/routerd/routerd/internal/daemontest"
)

func TestAdviceWhenNoDaemonAnswers(t *testing.T) {
	o := newOperator(t, daemontest.Config)
	o.GRPCAddr = "unix:" + o.Dir + "/absent.sock"
	for _, args := range [][]string{{"status"}, {"feedback", "id", "1"}, {"backup", "copy.db"}, {"ledger", "--lines"}} {
		complaint := o.fails(args...)
		wantWords(t, complaint, "no daemon answers at "+o.GRPCAddr, "routerd serve")
		if strings.Count(complaint, "routerd: ") != 1 || strings.Contains(complaint, "rpc error") {
			t.Errorf("%s: %s", args[0], complaint)
		}
	}
}

func TestTokensAndMutualTLS(t *testing.T) {
	certs := daemontest.NewCerts(t)
	o := newOperator(t, daemontest.Config+certs.YAML(true)+"\nauth: {tokens: [{role: admin, env: ADMIN}]}\n", "ADMIN=an-admin-token-for-tests")
	secure := []string{"status", "--tls-ca", certs.CAFile, "--tls-cert", certs.ClientCertFile, "--tls-key", certs.ClientKeyFile}

	wantWords(t, o.fails("status"), "--tls-ca")
	wantWords(t, o.fails(secure...), "--token-file")
	o.ok(append(secure, "--token-file", o.WriteFile("token", "\ufeffan-admin-token-for-tests\r\n"))...)
	o.env = []string{"ROUTERD_TOKEN=an-admin-token-for-tests"}
	o.ok(secure...)
}
