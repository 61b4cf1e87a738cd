package daemon

import (
	"strings"
	"sync"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/routerd/routerd/internal/config"
	pb "github.com/routerd/routerd/proto/routerd/v1"
)

const (
	pollInterval = 500 * time.Millisecond
	// A file that is being written can be valid and yet lack half its providers.
	settleTime = 200 * time.Millisecond
)

// Reload applies the configuration file as it is now, whole or not at all.
// The log, the status and the metrics tell which.
func (d *Daemon) Reload() {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	d.reload()
}

func (d *Daemon) reload() {
	status := &pb.ConfigStatus{LoadTime: d.configStatus.Load().GetLoadTime()}
	err := d.apply()
	if err != nil {
		status.Error = strings.ToValidUTF8(err.Error(), "?")
	} else {
		status.LoadTime = timestamppb.Now()
	}
	d.telemetry.Reloaded(err)
	d.configStatus.Store(status)
}

func (d *Daemon) apply() error {
	c, access, err := d.load()
	if err != nil {
		return err
	}
	if err := d.Config.CheckReload(c); err != nil {
		return err
	}
	if err := d.router.Reload(c.Config); err != nil {
		return err
	}
	d.server.SetAccess(access)
	d.server.OTLP.Configure(c.Evaluations)
	d.adopt(c)
	return nil
}

// watch reloads when the files change, until the function that it returns is called.
func (d *Daemon) watch() (stop func() error) {
	stopping := make(chan struct{})
	var watcher sync.WaitGroup
	watcher.Go(func() {
		for {
			select {
			case <-stopping:
				return
			case <-time.After(pollInterval):
				d.reloadIfChanged()
			}
		}
	})
	return func() error {
		close(stopping)
		watcher.Wait()
		return nil
	}
}

func (d *Daemon) reloadIfChanged() {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	seen := config.Fingerprint(d.options.ConfigFile)
	if seen == d.fingerprint {
		return
	}
	time.Sleep(settleTime)
	if config.Fingerprint(d.options.ConfigFile) == seen {
		d.reload()
	}
}
