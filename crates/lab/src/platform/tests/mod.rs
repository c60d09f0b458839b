mod running;
mod session;
