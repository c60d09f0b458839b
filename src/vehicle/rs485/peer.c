/* Modbus RTU device 7 for the tests, served by libmodbus on standard input (a pty's master). */

#include <errno.h>
#include <modbus/modbus.h>
#include <unistd.h>

int main(void)
{
    modbus_t *bus = modbus_new_rtu("unused", 19200, 'N', 8, 1);
    modbus_mapping_t *map = modbus_mapping_new(8, 8, 8, 8);
    if (!bus || !map)
        return 1;
    modbus_set_slave(bus, 7);
    modbus_set_socket(bus, STDIN_FILENO);
    /* After a question to another device, do not mistake the next question for its answer. */
    modbus_set_response_timeout(bus, 0, 1);

    map->tab_bits[3] = 1;
    map->tab_registers[0] = 455;
    map->tab_registers[1] = 0x0001;
    map->tab_registers[2] = 0x86a0;
    map->tab_input_registers[0] = 0xfff1;
    map->tab_input_registers[1] = 0x0000;
    map->tab_input_registers[2] = 0x4296;

    for (;;) {
        uint8_t request[MODBUS_RTU_MAX_ADU_LENGTH];
        int length = modbus_receive(bus, request);
        if (length > 0)
            modbus_reply(bus, request, length, map);
        else if (length < 0 && (errno == EIO || errno == ECONNRESET))
            return 0;
    }
}
