"""The standard components and variables of OCPP 2.0.1.

A row has the variable, its type with any unit, its access with * if it is required, and what it means.
"""

from ocppctl.protocols.capabilities.settings_catalogue import Key

_BY_COMPONENT = """
AlignedDataCtrlr
 Interval integer/s RW* Time between readings taken on the clock, counted from midnight; 0 is off.
 Measurands list RW* Measurands in the readings taken on the clock.
 SendDuringIdle boolean RW Take readings on the clock only while no transaction runs.
 SignReadings boolean RW Sign the readings taken on the clock.
 TxEndedInterval integer/s RW* Time between the clock readings that are sent when a transaction ends.
 TxEndedMeasurands list RW* Measurands taken on the clock and sent when a transaction ends.
AuthCacheCtrlr
 DisablePostAuthorize boolean RW Do not ask again about a tag that the cache refuses.
 Enabled boolean RW Remember the central system's answer for each tag.
 LifeTime integer/s RW How long an unused tag stays in the cache.
 Policy string RW Which tag leaves a full cache first.
 Storage integer/B R The memory that the cache uses.
AuthCtrlr
 AdditionalInfoItemsPerMessage integer R The most additional ids in one token.
 AuthorizeRemoteStart boolean R/RW* Check the tag of a remote start as if it had been tapped.
 DisableRemoteAuthorization boolean RW Decide from the list and the cache alone, and never ask.
 Enabled boolean RW Require a tag. False lets anybody charge.
 LocalAuthorizeOffline boolean RW* While offline, let tags in the list or the cache charge.
 LocalPreAuthorize boolean RW* While online, start for tags in the list or the cache without asking first.
 MasterPassGroupId string RW The group of tags that may stop any transaction, and start none.
 OfflineTxForUnknownIdEnabled boolean RW While offline, let an unknown tag charge.
ChargingStation
 AvailabilityState string R* The status of the whole charger.
 Available boolean R* Whether the charger is installed.
 SupplyPhases integer R* The phases that supply the charger; 0 is DC.
ClockCtrlr
 DateTime string R* The time on the charger's clock.
 NextTimeOffsetTransitionDateTime string RW When the offset from UTC next changes.
 NtpServerUri string RW The time server.
 NtpSource string RW Whether the time server comes from DHCP or from NtpServerUri.
 TimeAdjustmentReportingThreshold integer/s RW A larger correction of the clock is a security event.
 TimeOffset string RW The local time's offset from UTC, like +01:00.
 TimeSource list RW* Where the time comes from, the preferred source first.
 TimeZone string RW The time zone, like Europe/Berlin.
Connector
 AvailabilityState string R The status of the connector.
 Available boolean R* Whether the connector is installed.
 ConnectorType string R* The kind of plug or socket, like sType2 or cCCS2.
 SupplyPhases integer R* The phases of the connector; 0 is DC.
CustomizationCtrlr
 CustomImplementationEnabled boolean RW Use the extension of the vendor that the instance names.
DeviceDataCtrlr
 BytesPerMessage:GetReport integer/B R* The longest request for a report.
 BytesPerMessage:GetVariables integer/B R* The longest request to read variables.
 BytesPerMessage:SetVariables integer/B R* The longest request to change variables.
 ConfigurationValueSize integer R The longest value that can be set.
 ItemsPerMessage:GetReport integer R* The most variables that a request for a report can name.
 ItemsPerMessage:GetVariables integer R* The most variables that one request can read.
 ItemsPerMessage:SetVariables integer R* The most variables that one request can change.
 ReportingValueSize integer R The longest value that the charger reports.
DisplayMessageCtrlr
 DisplayMessages integer R* How many display messages are stored.
 PersonalMessageSize integer R The longest message for one driver.
 SupportedFormats list R* The formats that the display can show.
 SupportedPriorities list R* The priorities that a display message can have.
EVSE
 AllowReset boolean R Whether this EVSE can be reset alone.
 AvailabilityState string R* The status of the EVSE.
 Available boolean R* Whether the EVSE is installed.
 EvseId string RW The EVSE's public id, for roaming.
 Power decimal/W R/RW* The power that flows now. The variable's limit is the most that the EVSE can give.
 SupplyPhases integer R* The phases of the EVSE; 0 is DC.
ISO15118Ctrlr
 CentralContractValidationAllowed boolean RW Pass on a contract certificate that cannot be checked locally.
 ContractCertificateInstallationEnabled boolean RW Let a vehicle get a contract certificate here.
 ContractValidationOffline boolean RW* Check contract certificates while offline.
 CountryName string RW The country in the certificate that vehicles are shown.
 MaxScheduleEntries integer R The most periods in a schedule for a vehicle.
 OrganizationName string RW The operator in the certificate that vehicles are shown.
 PnCEnabled boolean RW Allow Plug and Charge.
 RequestedEnergyTransferMode string R The way of charging that the vehicle asked for.
 RequestMeteringReceipt boolean RW Ask the vehicle to confirm signed readings.
 SeccId string RW The id in the certificate that vehicles are shown.
 V2GCertificateInstallationEnabled boolean RW Allow a new certificate for talking to vehicles.
LocalAuthListCtrlr
 BytesPerMessage integer/B R* The longest update of the list.
 DisablePostAuthorize boolean RW Do not ask again about a tag that the list refuses.
 Enabled boolean RW Use the list of tags stored in the charger.
 Entries integer R* How many tags the list has. The variable's limit is the most that fit.
 ItemsPerMessage integer R* The most tags in one update of the list.
 Storage integer/B R The memory that the list uses.
MonitoringCtrlr
 ActiveMonitoringBase string R Which of the built-in monitors are on.
 ActiveMonitoringLevel integer R The least severe events that are reported, from 0 (worst) to 9.
 BytesPerMessage:ClearVariableMonitoring integer/B R The longest request to remove monitors.
 BytesPerMessage:SetVariableMonitoring integer/B R* The longest request to set monitors.
 ItemsPerMessage:ClearVariableMonitoring integer R The most monitors that one request can remove.
 ItemsPerMessage:SetVariableMonitoring integer R* The most monitors that one request can set.
 OfflineQueuingSeverity integer RW The least severe events that are kept while offline.
OCPPCommCtrlr
 ActiveNetworkProfile string R The slot of the network profile that is in use.
 FileTransferProtocols list R* The protocols that the charger can use for firmware and logs.
 HeartbeatInterval integer/s RW How long the charger stays silent before it sends a heartbeat.
 MessageAttemptInterval:TransactionEvent integer/s RW* The wait before a failed transaction message is resent.
 MessageAttempts:TransactionEvent integer RW* How often a failed transaction message is sent.
 MessageTimeout:Default integer/s R* How long the charger waits for the answer to a request.
 NetworkConfigurationPriority list RW* The slots of the network profiles, in the order that they are tried.
 NetworkProfileConnectionAttempts integer RW* How often a network profile is tried before the next one.
 OfflineThreshold integer/s RW* After a longer time offline, the charger reports every status again.
 PublicKeyWithSignedMeterValue string RW When the meter's public key is sent with signed readings.
 QueueAllMessages boolean RW While offline, keep all messages, and not only those of transactions.
 ResetRetries integer RW* How often a reset that fails is tried again.
 RetryBackOffRandomRange integer/s RW The most random time added to the wait before reconnecting.
 RetryBackOffRepeatTimes integer RW How often the wait before reconnecting is doubled.
 RetryBackOffWaitMinimum integer/s RW The first wait before reconnecting.
 UnlockOnEVSideDisconnect boolean R/RW* Unlock the cable at the charger when it is pulled from the car.
 WebSocketPingInterval integer/s RW Time between the charger's WebSocket pings; 0 is off.
ReservationCtrlr
 NonEvseSpecific boolean R Whether a reservation can be for any EVSE instead of a named one.
SampledDataCtrlr
 RegisterValuesWithoutPhases boolean R/RW Report the energy register as a total only.
 SignReadings boolean RW Sign the readings of a transaction.
 TxEndedInterval integer/s RW* Time between the readings that are sent when a transaction ends.
 TxEndedMeasurands list RW* Measurands sampled during a transaction and sent when it ends.
 TxStartedMeasurands list RW* Measurands read when a transaction starts.
 TxUpdatedInterval integer/s RW* Time between readings during a transaction; 0 is off.
 TxUpdatedMeasurands list RW* Measurands in the readings sent during a transaction.
SecurityCtrlr
 AdditionalRootCertificateCheck boolean R Whether a new central system root must be signed by the old one.
 BasicAuthPassword string W The Basic auth password: 16 to 40 characters of plain text.
 CertificateEntries integer R* How many certificates are installed. The variable's limit is the most that fit.
 CertSigningRepeatTimes integer RW How often an unanswered certificate request is repeated.
 CertSigningWaitMinimum integer/s RW The first wait before a certificate request is repeated.
 Identity string R/RW The identity that the charger connects with.
 MaxCertificateChainSize integer R The longest certificate chain that the charger accepts, in characters.
 OrganizationName string RW* The operator's name, which goes in the charger's certificate.
 SecurityProfile integer R* The profile in use. To change it, use `set-network-profile`.
SmartChargingCtrlr
 ACPhaseSwitchingSupported boolean R Whether a profile can choose which single phase is used.
 Entries:ChargingProfiles integer R* How many profiles are installed. The limit is the most that fit.
 ExternalControlSignalsEnabled boolean RW Follow limits from other systems, such as an energy manager.
 LimitChangeSignificance decimal/% RW* A smaller change of an external limit is not reported.
 NotifyChargingLimitWithSchedules boolean RW Report an external limit together with its schedule.
 PeriodsPerSchedule integer R* The most periods in one schedule.
 Phases3to1 boolean R Whether the charger can switch from three phases to one while charging.
 ProfileStackLevel integer R* The highest stack level that a charging profile can have.
 RateUnit list R* Whether limits are taken in amperes (A), watts (W) or both.
TariffCostCtrlr
 Available:Cost boolean R Whether the charger can show costs.
 Available:Tariff boolean R Whether the charger can show tariffs.
 Currency string RW* The currency, like EUR.
 Enabled:Cost boolean RW Show costs.
 Enabled:Tariff boolean RW Show tariffs.
 TariffFallbackMessage string RW* What a driver is shown when the tariff is not known.
 TotalCostFallbackMessage string RW* What a driver is shown when the total cost is not known.
TxCtrlr
 EVConnectionTimeOut integer/s RW* How long a driver has to plug in before the start is cancelled.
 MaxEnergyOnInvalidId integer/Wh RW Energy still given to a car whose tag is refused after the start.
 StopTxOnEVSideDisconnect boolean R/RW* End the authorization when the cable is pulled from the car.
 StopTxOnInvalidId boolean RW* End the authorization of a tag that is refused after the start.
 TxBeforeAcceptedEnabled boolean RW Allow charging before the central system has accepted the boot.
 TxStartPoint list R/RW* The events that start a transaction. One of them is enough.
 TxStopPoint list R/RW* The conditions whose end stops a transaction. One of them is enough.
*
 ACCurrent decimal/A R/RW The alternating current.
 Active boolean R/RW Whether the component is switched on or triggered now.
 ACVoltage decimal/V R/RW The alternating voltage.
 Available boolean R Whether the charger has this component.
 DCCurrent decimal/A R/RW The direct current.
 DCVoltage decimal/V R/RW The direct voltage.
 Enabled boolean RW Whether the component is allowed to work.
 FirmwareVersion string R The version of the component's firmware.
 Frequency decimal/Hz R/RW The frequency.
 FuseRating decimal/A R/RW The rated current of the fuse or breaker.
 ICCID string R The number of the SIM card.
 IMSI string R The subscriber number of the SIM card.
 Manufacturer string R Who made the component.
 MinimumStatusDuration integer/s RW How long a status must last before it is reported.
 Model string R The model of the component.
 NetworkAddress string R/RW The component's address in its network.
 Overload boolean R Whether the component is overloaded.
 PhaseRotation string R/RW The order in which the phases are wired, like RST.
 Power decimal/W R/RW The power.
 Problem boolean R Whether the component has a fault.
 SerialNumber string R The serial number of the component.
 SignalStrength decimal/dBm R The strength of the radio signal.
 StateOfCharge decimal/% R How full the battery is.
 Temperature decimal R/RW The temperature.
 Tripped boolean R/RW Whether the protection has tripped.
 VendorName string R Who sold the component.
"""

# The components that have only variables that any component may have.
_PARTS = """
AccessBarrier AcDcConverter AcPhaseSelector Actuator AirCoolingSystem AreaVentilation BayOccupancySensor
BeaconLighting CableBreakawaySensor CaseAccessSensor CHAdeMOCtrlr ChargingStatusIndicator ConnectedEV
ConnectorHolsterRelease ConnectorHolsterSensor ConnectorPlugRetentionLock ConnectorProtectionRelease
Controller ControlMetering CPPWMController DataLink Display DistributionPanel ElectricalFeed ELVSupply
EmergencyStopSensor EnvironmentalLighting EVRetentionLock ExternalTemperatureSensor FiscalMetering FloodSensor
GroundIsolationProtection Heater HumiditySensor LightSensor LiquidCoolingSystem LocalAvailabilitySensor
LocalController LocalEnergyStorage OverCurrentProtection OverCurrentProtectionRecloser PowerContactor RCD
RCDRecloser RealTimeClock ShockSensor SpacesCountSignage Switch TemperatureSensor TiltSensor TokenReader
UIInput UpstreamProtectionTrigger VehicleIdSensor
"""


def _read_table() -> dict[str, Key]:
    keys, component = {}, ""
    for line in _BY_COMPONENT.strip().splitlines():
        if not line.startswith(" "):
            component = line
            continue
        variable, takes, access, description = line.split(maxsplit=3)
        name, (kind, _, unit) = f"{component}.{variable}", takes.partition("/")
        keys[name] = Key(name, kind, unit or None, access.rstrip("*"), "*" in access, component, description)
    return keys


# By name. `*.Enabled` is a variable that any component may have.
VARIABLES = _read_table()
COMPONENTS = tuple(sorted({*(key.profile for key in VARIABLES.values()), *_PARTS.split()} - {"*"}))
