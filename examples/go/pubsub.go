// Pubsub publishes or subscribes through a Kerncast broker, with a lease and a cookie.
package main

import (
	"errors"
	"fmt"
	"log"
	"net"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	usage = `usage: pubsub HOST PORT pub TOPIC MESSAGE
       pubsub HOST PORT sub FILTER LEASE_SECONDS`
	retryInterval = time.Second
	attempts      = 5
)

// A datagram is a verb and what follows it, or the error that has ended the conversation.
type datagram struct {
	verb, rest string
	err        error
}

type broker struct {
	conn     net.Conn
	received chan datagram
}

// A connected socket reports a closed port, as while the agent restarts. That is only a loss.
func unlessLoss(err error) error {
	if errors.Is(err, syscall.ECONNREFUSED) {
		return nil
	}
	return err
}

func (b broker) send(text string) error {
	_, err := b.conn.Write([]byte(text))
	return unlessLoss(err)
}

func (b broker) receiveAll() {
	buffer := make([]byte, 65536)
	for {
		length, err := b.conn.Read(buffer)
		verb, rest, _ := strings.Cut(string(buffer[:length]), " ")
		if verb == "ERROR" {
			err = fmt.Errorf("the broker refused the request: %s", rest)
		}
		b.received <- datagram{verb, rest, unlessLoss(err)}
	}
}

// request repeats a request until a datagram with the answer's verb arrives.
func (b broker) request(text, answer string) error {
	timer := time.After(0)
	for sent := 0; ; {
		select {
		case <-timer:
			if sent == attempts {
				return errors.New("no answer from the broker")
			}
			if err := b.send(text); err != nil {
				return err
			}
			sent, timer = sent+1, time.After(retryInterval)
		case next := <-b.received:
			if next.err != nil || next.verb == answer {
				return next.err
			}
		}
	}
}

func (b broker) publish(topic, message string) error {
	// A publish gets no answer. REGISTER is optional, but shows that the broker accepts the topic.
	if err := b.request("REGISTER "+topic, "REGACK"); err != nil {
		return err
	}
	_, err := fmt.Fprintf(b.conn, "PUBLISH %s %s", topic, message)
	return err
}

// subscribe prints messages until a signal comes, and renews after each third of the lease.
func (b broker) subscribe(filter string, lease int) error {
	stop := make(chan os.Signal, 1)
	signal.Notify(stop, os.Interrupt, syscall.SIGTERM)
	cookie, subscribed, awaitingAnswer := "", false, false
	for timer := time.After(0); ; {
		select {
		case <-stop:
			return b.request("UNSUBSCRIBE "+filter, "UNSUBACK")
		case <-timer:
			if awaitingAnswer {
				log.Print("no answer from the broker; trying again")
				subscribed = false
			}
			text := fmt.Sprintf("SUBSCRIBE %s lease=%d", filter, lease)
			if cookie != "" {
				text += " cookie=" + cookie
			}
			if err := b.send(text); err != nil {
				return err
			}
			awaitingAnswer, timer = true, time.After(retryInterval)
		case next := <-b.received:
			switch {
			case next.err != nil:
				return next.err
			case next.verb == "PUBLISH":
				fmt.Println(next.rest)
			case next.verb == "COOKIE" && next.rest != cookie:
				log.Print("got a new cookie")
				cookie, subscribed, awaitingAnswer, timer = next.rest, false, false, time.After(0)
			case next.verb == "SUBACK":
				if !subscribed {
					log.Print("subscribed")
				}
				subscribed, awaitingAnswer = true, false
				timer = time.After(time.Duration(lease) * time.Second / 3)
			}
		}
	}
}

func number(name, text string, maximum int) int {
	value, err := strconv.Atoi(text)
	if err != nil || value < 1 || value > maximum {
		log.Fatalf("%s must be from 1 to %d", name, maximum)
	}
	return value
}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 6 || (os.Args[3] != "pub" && os.Args[3] != "sub") {
		log.Fatal(usage)
	}
	port := number("PORT", os.Args[2], 65535)
	conn, err := net.Dial("udp", net.JoinHostPort(os.Args[1], strconv.Itoa(port)))
	if err != nil {
		log.Fatal(err)
	}
	b := broker{conn, make(chan datagram)}
	go b.receiveAll()
	if os.Args[3] == "pub" {
		err = b.publish(os.Args[4], os.Args[5])
	} else {
		err = b.subscribe(os.Args[4], number("LEASE_SECONDS", os.Args[5], 86400))
	}
	if err != nil {
		log.Fatal(err)
	}
}
