package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/nats-io/nats.go"

	"github.com/routerd/routerd/internal/parse"
	"github.com/routerd/routerd/internal/textfile"
)

// Config is the cluster section of the configuration file. Only NATS is required.
type Config struct {
	NATS             string         `yaml:"nats"`              // URLs, separated by commas
	Replica          string         `yaml:"replica"`           // the host's name
	Name             string         `yaml:"name"`              // of the stream, and the first word of subjects; routerd
	Copies           *int           `yaml:"copies"`            // that JetStream keeps; 3, or 1 on a lone server
	SnapshotInterval *time.Duration `yaml:"snapshot_interval"` // 10 minutes
	MaxBytes         string         `yaml:"max_bytes"`         // of the log, and of its snapshots together, such as 4GiB; no limit
	Reseed           bool           `yaml:"reseed"`            // lets the state of a lost log seed a new one

	CredentialsFile string `yaml:"credentials_file" config:"path"`
	TokenFile       string `yaml:"token_file" config:"path"`
	User            string `yaml:"user"`
	PasswordFile    string `yaml:"password_file" config:"path"`
	TLS             *TLS   `yaml:"tls"`
}

// TLS makes an encrypted connection a requirement. Without CAFile, the system's authorities count.
type TLS struct {
	CAFile   string `yaml:"ca_file" config:"path"`
	CertFile string `yaml:"cert_file" config:"path"`
	KeyFile  string `yaml:"key_file" config:"path"`
}

// leastMaxBytes leaves room for a few of the largest entries, which have 257 KiB.
const leastMaxBytes = 1 << 20

var validName = regexp.MustCompile(`^[A-Za-z0-9_-]{0,64}$`)

// Validate reports the first fault, starting with its key. It reads no file, and c may be nil.
func (c *Config) Validate() error {
	switch {
	case c == nil:
		return nil
	case c.NATS == "":
		return errors.New("nats: is required, such as nats://127.0.0.1:4222")
	case slices.ContainsFunc(strings.Split(c.NATS, ","), badURL):
		return errors.New("nats: must be URLs such as nats://host:4222, separated by commas") // they may hold a password
	case len(c.Replica) > 256 || strings.ContainsFunc(c.Replica, unicode.IsControl):
		return errors.New("replica: has at most 256 bytes, and no control characters")
	case !validName.MatchString(c.Name):
		return fmt.Errorf("name: has at most 64 letters, digits, - and _; got %.80q", c.Name)
	case c.Copies != nil && (*c.Copies < 1 || *c.Copies > 5):
		return fmt.Errorf("copies: must be from 1 to 5, got %d", *c.Copies)
	case c.snapshotInterval() < time.Second:
		return fmt.Errorf("snapshot_interval: must be at least 1s, got %v", c.snapshotInterval())
	case c.MaxBytes != "" && c.maxBytes() < leastMaxBytes:
		return fmt.Errorf("max_bytes: must be a size of 1MiB or more, such as 500MB or 4GiB; got %.40q", c.MaxBytes)
	case (c.User == "") != (c.PasswordFile == ""):
		return errors.New("user: goes together with password_file")
	case c.TLS != nil && (c.TLS.CertFile == "") != (c.TLS.KeyFile == ""):
		return errors.New("tls.cert_file: goes together with key_file")
	}
	return nil
}

func badURL(text string) bool {
	if text = strings.TrimSpace(text); !strings.Contains(text, "://") {
		text = "nats://" + text
	}
	u, err := url.Parse(text)
	return err != nil || u.Hostname() == "" || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme)
}

func (c *Config) snapshotInterval() time.Duration {
	if c.SnapshotInterval == nil {
		return 10 * time.Minute
	}
	return *c.SnapshotInterval
}

// maxBytes is 0 without a limit.
func (c *Config) maxBytes() int64 {
	size, _ := parse.Bytes(c.MaxBytes) // Validate refuses one that cannot be read
	return size
}

func (c Config) withDefaults() Config {
	host, _ := os.Hostname()
	c.Replica, c.Name = cmp.Or(c.Replica, host, "replica"), cmp.Or(c.Name, "routerd")
	return c
}

// security returns the options that secure the connection. Their files are read again at each
// attempt to connect, so that they can be rotated.
func (c *Config) security() ([]nats.Option, error) {
	tls := cmp.Or(c.TLS, &TLS{})
	for _, file := range [][2]string{
		{"credentials_file", c.CredentialsFile}, {"token_file", c.TokenFile}, {"password_file", c.PasswordFile},
		{"tls.ca_file", tls.CAFile}, {"tls.cert_file", tls.CertFile}, {"tls.key_file", tls.KeyFile},
	} {
		if _, err := os.ReadFile(file[1]); file[1] != "" && err != nil {
			return nil, fmt.Errorf("cluster.%s: %w", file[0], err)
		}
	}
	var options []nats.Option
	if c.CredentialsFile != "" {
		options = append(options, nats.UserCredentials(c.CredentialsFile))
	}
	if c.TokenFile != "" {
		options = append(options, nats.TokenHandler(func() string { return secret(c.TokenFile) }))
	}
	if c.User != "" {
		options = append(options, nats.UserInfoHandler(func() (string, string) { return c.User, secret(c.PasswordFile) }))
	}
	if c.TLS != nil {
		options = append(options, nats.Secure())
	}
	if tls.CAFile != "" {
		options = append(options, nats.RootCAs(tls.CAFile))
	}
	if tls.CertFile != "" {
		options = append(options, nats.ClientCert(tls.CertFile, tls.KeyFile))
	}
	return options, nil
}

// secret is empty if the file has become unreadable; the server's refusal then shows in status.
func secret(path string) string {
	text, _ := textfile.Read(path, 64<<10)
	return strings.TrimSpace(string(text))
}
