package dashboard_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// patience is how long anything may take on a loaded machine.
const patience = time.Minute

// page is a tab in headless Chromium. An uncaught exception or a breach of the security policy fails the test.
type page struct {
	t   *testing.T
	ctx context.Context
}

func open(t *testing.T, url string) page {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(findBrowser(t)), chromedp.NoSandbox)
	ctx, stopBrowser := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	messages, watched := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(watched)
		for message, err := range messages {
			if err != nil {
				return
			}
			if message.Type == chromedp.ConsoleException || strings.Contains(message.Text, "Content Security Policy") {
				t.Errorf("the browser reports: %s", message.Text)
			}
		}
	}()
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		<-watched
	})
	p := page{t, ctx}
	p.do(chromedp.EmulateViewport(1280, 900), chromedp.Navigate(url))
	return p
}

func findBrowser(t *testing.T) string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome", "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("CI") == "true" {
		t.Fatal("CI must have Chromium")
	}
	t.Skip("the dashboard's tests need Chromium or Chrome")
	return ""
}

func (p page) do(actions ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, actions...); err != nil {
		p.t.Fatal(err)
	}
}

func (p page) evaluate(expression string) string {
	p.t.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[string]("String("+expression+")"))
	if err != nil {
		p.t.Fatal(err)
	}
	return value
}

// text returns the visible text of the first element that matches, with single spaces.
func (p page) text(selector string) string {
	p.t.Helper()
	text := p.evaluate(fmt.Sprintf("(e => e?.checkVisibility() ? e.innerText : '')(document.querySelector(%q))", selector))
	return strings.Join(strings.Fields(text), " ")
}

// shows waits until the element has each phrase.
func (p page) shows(selector string, phrases ...string) {
	p.t.Helper()
	deadline := time.Now().Add(patience)
	for _, phrase := range phrases {
		for !strings.Contains(p.text(selector), phrase) {
			if time.Now().After(deadline) {
				p.t.Fatalf("%s does not show %q, but: %s", selector, phrase, p.text(selector))
			}
			time.Sleep(50 * time.Millisecond)
		}
	}
}

// becomes waits until an expression has a value.
func (p page) becomes(expression, want string) {
	p.t.Helper()
	for deadline := time.Now().Add(patience); p.evaluate(expression) != want; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			p.t.Fatalf("%s is %q, want %q", expression, p.evaluate(expression), want)
		}
	}
}
