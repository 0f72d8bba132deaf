"""An auction's life: opening, the gate, repair, clearing and publishing. No other package changes one."""
