package daemontest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// Certs are PEM files: a new authority, and a server and a client that it has signed.
// The server's names are localhost, 127.0.0.1 and ::1.
type Certs struct {
	CAFile                        string
	ServerCertFile, ServerKeyFile string
	ClientCertFile, ClientKeyFile string

	roots  *x509.CertPool
	client tls.Certificate
}

// NewCerts makes certificates that last for the test.
func NewCerts(t testing.TB) Certs {
	t.Helper()
	dir := t.TempDir()
	file := func(name string) string { return filepath.Join(dir, name) }
	c := Certs{
		CAFile: file("ca.crt"), ServerCertFile: file("server.crt"), ServerKeyFile: file("server.key"),
		ClientCertFile: file("client.crt"), ClientKeyFile: file("client.key"), roots: x509.NewCertPool(),
	}
	ca := issue(t, file("ca"), nil, &x509.Certificate{IsCA: true, KeyUsage: x509.KeyUsageCertSign})
	issue(t, file("server"), &ca, &x509.Certificate{
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		DNSNames:    []string{"localhost"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
	})
	c.client = issue(t, file("client"), &ca, &x509.Certificate{ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}})
	c.roots.AddCert(ca.Leaf)
	return c
}

// YAML returns the tls section of a configuration.
func (c Certs) YAML(mutual bool) string {
	if mutual {
		return fmt.Sprintf("tls: {cert_file: %q, key_file: %q, client_ca_file: %q}\n", c.ServerCertFile, c.ServerKeyFile, c.CAFile)
	}
	return fmt.Sprintf("tls: {cert_file: %q, key_file: %q}\n", c.ServerCertFile, c.ServerKeyFile)
}

// ClientConfig trusts the authority and, if mutual, presents the client's certificate.
func (c Certs) ClientConfig(mutual bool) *tls.Config {
	config := &tls.Config{RootCAs: c.roots}
	if mutual {
		config.Certificates = []tls.Certificate{c.client}
	}
	return config
}

// issue writes base.crt and base.key. Without an authority the certificate signs itself.
func issue(t testing.TB, base string, authority *tls.Certificate, template *x509.Certificate) tls.Certificate {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(err)
	template.Subject, template.BasicConstraintsValid = pkix.Name{CommonName: filepath.Base(base)}, true
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	if authority == nil {
		authority = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, authority.Leaf, key.Public(), authority.PrivateKey)
	check(err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	check(err)
	check(os.WriteFile(base+".crt", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}), 0o600))
	check(os.WriteFile(base+".key", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), 0o600))
	certificate, err := tls.LoadX509KeyPair(base+".crt", base+".key")
	check(err)
	return certificate
}
