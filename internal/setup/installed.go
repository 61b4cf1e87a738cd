package setup

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

const bundledPrices = "model_prices_and_context_window_backup.json"

// InstalledPrices returns the price file within an installed LiteLLM, or "" if it finds none.
func InstalledPrices(ctx context.Context) string {
	environments := []string{os.Getenv("VIRTUAL_ENV"), ".venv", "venv"}
	if command, err := exec.LookPath("litellm"); err == nil {
		command, _ = filepath.EvalSymlinks(command) // as pipx and uv install it
		environments = append([]string{filepath.Dir(filepath.Dir(command))}, environments...)
	}
	for _, root := range environments {
		if found, _ := filepath.Glob(filepath.Join(root, "lib", "python*", "*-packages", "litellm", bundledPrices)); root != "" && len(found) > 0 {
			return found[0]
		}
	}
	// Python knows of every other place. It is asked to find the package, not to import it.
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	python := exec.CommandContext(ctx, "python3", "-c", "import importlib.util as u; print(u.find_spec('litellm').origin)")
	python.Dir = "/" // so that it imports nothing from the working directory
	origin, err := python.Output()
	if err != nil {
		return ""
	}
	return filepath.Join(filepath.Dir(strings.TrimSpace(string(origin))), bundledPrices)
}
