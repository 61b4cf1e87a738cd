// Marketplace runs an auction among four simulated hosts of one model, through a real daemon.
// In the first round each bids its true cost. In the second, one of them lies.
//
//	go run ./examples/marketplace
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"text/tabwriter"
)

// host is a seller. Its cost and its bid are shares of list price, and only it knows the cost.
type host struct {
	name      string
	cost, bid float64
}

var honest = []host{{"alder", 0.4, 0.4}, {"birch", 0.5, 0.5}, {"cedar", 0.7, 0.7}, {"damson", 0.9, 0.9}}

func main() {
	requests := flag.Int("requests", 6000, "in each round")
	liar := flag.String("liar", "alder", "the host that lies: alder, birch, cedar or damson")
	lie := flag.Float64("bid", 0.6, "what it bids, from 0.3 to 1")
	flag.Parse()
	if err := run(context.Background(), os.Stdout, *requests, *liar, *lie); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer, requests int, liar string, lie float64) error {
	l := slices.IndexFunc(honest, func(h host) bool { return h.name == liar })
	if l < 0 || lie < 0.3 || lie > 1 || requests < 1 {
		return fmt.Errorf("want one of the four hosts, a bid from 0.3 to 1 and at least one request; got %q, %v and %d", liar, lie, requests)
	}
	lying := slices.Clone(honest)
	lying[l].bid = lie

	fmt.Fprintf(out, "The daemon is real. The hosts and their answers are simulated.\n\nRound 1: every host bids its cost.\n")
	first, err := playRound(ctx, honest, requests)
	if err != nil {
		return err
	}
	first.print(out)
	fmt.Fprintf(out, "\nRound 2: the same %d requests, and %s bids %v.\n", requests, liar, lie)
	second, err := playRound(ctx, lying, requests)
	if err != nil {
		return err
	}
	second.print(out)
	fmt.Fprintf(out, "\n%s made $%.3f by telling the truth, and $%.3f by lying.\n", liar, first.accounts[l].profitUSD(), second.accounts[l].profitUSD())
	return nil
}

func (r round) print(out io.Writer) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "HOST\tCOST\tBID\tSERVED\tPAID\tPROFIT")
	for _, a := range r.accounts {
		fmt.Fprintf(table, "%s\t%v\t%v\t%d\t$%.3f\t$%.3f\n", a.name, a.cost, a.bid, a.served, a.paidUSD, a.profitUSD())
	}
	_ = table.Flush()
	fmt.Fprintf(out, "The buyer paid $%.3f for what lists at $%.3f, and saved %.0f%%. Guarantee: %v.\n",
		r.paidUSD, r.listUSD, 100*(1-r.paidUSD/r.listUSD), r.guarantee)
}
