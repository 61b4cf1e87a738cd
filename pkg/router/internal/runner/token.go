package runner

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
)

// token proves to a gateway that routerd asked for a model: a provider of the pool, or with no pool a judge.
func (r *Runner) token(poolName, model string) string {
	mac := hmac.New(sha256.New, r.parts.Secret())
	mac.Write([]byte("trial\x00" + poolName + "\x00" + model))
	return hex.EncodeToString(mac.Sum(nil))
}

// Sent reports whether a call with this token came from routerd.
func (r *Runner) Sent(poolName, model, token string) bool {
	return len(r.parts.Secret()) > 0 && hmac.Equal([]byte(token), []byte(r.token(poolName, model)))
}
